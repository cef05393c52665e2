/**
 * A trace of what the kernel does, for observers that must see every access. It knows no
 * instruction set.
 *
 * These are left out: what user mode does, what the CPU reads and writes of its own accord (page
 * walks, descriptors, trap frames), devices' registers, and accesses to the current stack that go
 * through the stack or frame pointer. Accesses to the stack through any other pointer are in.
 */

/** The words of a record, as offsets from its first. They are signed, so addresses need `>>> 0`. */
export const enum TraceField {
  /** A `TraceKind`, some `TraceFlag`s and a length; see `TraceHeader`. */
  Header,
  /** For an access this is physical, and never negative. An access stays within one page. */
  Address,
  /** What was read, or what memory holds after a write. Bytes and halves are zero-extended. */
  Value,
  /** What memory held before an `Update` or an `Atomic`. It means nothing for other accesses. */
  OldValue,
  /** The virtual address of the instruction. */
  ProgramCounter,
  /** The low half of the position; see `TraceBatch.positionOf`. */
  Position,
  Count,
}

export const enum TraceHeader {
  KindMask = 0xf,
  /** A header shifted right by this is the length of an access, in bytes. */
  LengthShift = 16,
}

/** The accesses come first, and of those all but the first write. */
export const enum TraceKind {
  Read,
  Write,
  /** One instruction reads and writes, but another CPU could come between. */
  Update,
  /** An indivisible read and write. One that fails leaves `Value` equal to `OldValue`. */
  Atomic,
  /**
   * These three enter a handler. `Value` is the vector, `Address` the handler's stack pointer, and
   * `ProgramCounter` the instruction that trapped or was about to run.
   */
  Interrupt,
  SystemCall,
  Exception,
  /** A return from a handler. `Address` is the stack pointer before it. */
  TrapReturn,
  /**
   * The stack pointer is loaded with a value that is not worked out from it or the frame pointer.
   * `Address` is the new one and `OldValue` the old. It can be on the same stack, as after `alloca`.
   */
  StackSwitch,
  /** A page table is put in use, perhaps the same again. `Address` is as in `Cpu.pageTable`. */
  PageTableSwitch,
}

export const enum TraceFlag {
  /** On an access: interrupts were enabled. */
  InterruptsEnabled = 1 << 4,
  /** On a trap: it came from user mode. On a return: it goes there. */
  User = 1 << 5,
  /**
   * On a `Read` or a `Write`: it stands for several accesses by one instruction, at rising
   * addresses, and `Value` means nothing. It is a string instruction, or the rounds of a loop.
   *
   * A loop's accesses are merged into the record of the first, whose position they share, and a
   * read that only repeats an earlier one of the loop is dropped. Reads of one byte of each word
   * count as reads of the bytes between. Nothing is merged across any record but a `Read`. How
   * much is merged depends on the engine and on where batches end, and means nothing.
   */
  Range = 1 << 6,
  /** With `Range`: a string instruction wrote `Value` to each of its elements. */
  Fill = 1 << 7,
}

/** What one CPU did in some consecutive steps. It is reused once the listener returns. */
export interface TraceBatch {
  readonly cpu: number;
  /** Records begin at 0, `TraceField.Count` and so on, up to `end`. There is at least one. */
  readonly words: Int32Array;
  readonly end: number;
  /** These four tell how things stood before its first step. The stack pointer is virtual. */
  readonly position: number;
  readonly userMode: boolean;
  readonly stackPointer: number;
  readonly pageTable: number | undefined;
  /** The position just before the step that made the record at this index of `words`. */
  positionOf(record: number): number;
}

/** Virtual addresses of instructions, from `start` up to but not including `end`. */
export interface CodeRange {
  readonly start: number;
  readonly end: number;
}

export interface TraceOptions {
  /** Asked between steps. Steps from positions before the answer are not reported, and cost little. */
  readonly from?: () => number;
}

/** A CPU's state, as indices of 32-bit words. It must fit in `CpuState.Words`. */
export const enum Word {
  Eax,
  Ecx,
  Edx,
  Ebx,
  Esp,
  Ebp,
  Esi,
  Edi,
  /** The last operation that set the arithmetic flags; see flags.ts. */
  FlagKind,
  FlagA,
  FlagB,
  /** Compiled code keeps the words before this one in locals. */
  Eip,
  /** EFLAGS without the arithmetic flags. */
  Flags,
  Privilege,
  Cr0,
  Cr2,
  Cr3,
  Cr4,
  GdtBase,
  GdtLimit,
  IdtBase,
  IdtLimit,
  /** Set for the one instruction after `sti` or a load of SS, which no interrupt may precede. */
  InterruptShadow,
  /**
   * Derived: a bit for each of ES, CS, SS and DS that is not flat. The JIT needs them all clear.
   */
  UnflatSegments,
  Segments,
  DebugRegisters = Segments + 8 * 6,
  /** Aligned for doubles. */
  X87 = DebugRegisters + 8,
}

export function isFlagWord(index: Word): boolean {
  return index >= Word.FlagKind && index <= Word.FlagB;
}

export const enum Segment {
  Es,
  Cs,
  Ss,
  Ds,
  Fs,
  Gs,
  Ldt,
  Task,
}

export const enum SegmentField {
  Selector,
  Base,
  Limit,
  Attributes,
  /** Derived: an access of up to four bytes at an offset below this needs no further check. */
  ReadRoom,
  WriteRoom,
  Count,
}

export function segmentWord(segment: Segment, field: SegmentField): Word {
  return Word.Segments + segment * SegmentField.Count + field;
}

export const enum Flag {
  Carry = 1 << 0,
  AlwaysSet = 1 << 1,
  Parity = 1 << 2,
  Adjust = 1 << 4,
  Zero = 1 << 6,
  Sign = 1 << 7,
  Trap = 1 << 8,
  Interrupt = 1 << 9,
  Direction = 1 << 10,
  Overflow = 1 << 11,
  IoPrivilege = 3 << 12,
  NestedTask = 1 << 14,
  Virtual8086 = 1 << 17,
  AlignmentCheck = 1 << 18,
  Id = 1 << 21,
  Arithmetic = Carry | Parity | Adjust | Zero | Sign | Overflow,
}

export const IO_PRIVILEGE_SHIFT = 12;

export const enum Cr0 {
  Protected = 1 << 0,
  MonitorFpu = 1 << 1,
  EmulateFpu = 1 << 2,
  TaskSwitched = 1 << 3,
  ExtensionType = 1 << 4,
  WriteProtect = 1 << 16,
  Paging = 1 << 31,
}

export const enum Cr4 {
  TimeStampDisable = 1 << 2,
  LargePages = 1 << 4,
  PhysicalAddressExtension = 1 << 5,
  GlobalPages = 1 << 7,
  SseEnabled = 1 << 9,
}

import { keepShape } from '../../keep-shape';

/** The WebAssembly opcodes that we emit. All are for 32-bit integers unless they say 64. */
export const enum Op {
  Unreachable = 0x00,
  Block = 0x02,
  Loop = 0x03,
  If = 0x04,
  Else = 0x05,
  End = 0x0b,
  Br = 0x0c,
  BrIf = 0x0d,
  Return = 0x0f,
  Call = 0x10,
  CallIndirect = 0x11,
  Select = 0x1b,
  LocalGet = 0x20,
  LocalSet = 0x21,
  LocalTee = 0x22,
  Load = 0x28,
  Load64 = 0x29,
  Load8 = 0x2d,
  Load16 = 0x2f,
  Store = 0x36,
  Store64 = 0x37,
  Store8 = 0x3a,
  Store16 = 0x3b,
  Const = 0x41,
  Const64 = 0x42,
  IsZero = 0x45,
  Equal = 0x46,
  NotEqual = 0x47,
  Less = 0x48,
  Below = 0x49,
  LessOrEqual = 0x4c,
  AboveOrEqual = 0x4f,
  LeadingZeros = 0x67,
  CountOnes = 0x69,
  Add = 0x6a,
  Sub = 0x6b,
  Mul = 0x6c,
  And = 0x71,
  Or = 0x72,
  Xor = 0x73,
  Shl = 0x74,
  Sar = 0x75,
  Shr = 0x76,
  Equal64 = 0x51,
  Less64 = 0x53,
  Below64 = 0x54,
  Add64 = 0x7c,
  Sub64 = 0x7d,
  Mul64 = 0x7e,
  Divide64 = 0x80,
  And64 = 0x83,
  Or64 = 0x84,
  Xor64 = 0x85,
  Shl64 = 0x86,
  Sar64 = 0x87,
  Shr64 = 0x88,
  Narrow = 0xa7,
  WidenSigned = 0xac,
  WidenUnsigned = 0xad,
}

export const enum ValueType {
  None = 0x40,
  Int32 = 0x7f,
  Int64 = 0x7e,
}

/** Whether a branch is expected to be taken. V8 keeps spills and calls out of the likely path. */
export const enum Hint {
  Unlikely,
  Likely,
  None,
}

type BySize = Readonly<Record<number, Op>>;
const LOADS: BySize = { 1: Op.Load8, 2: Op.Load16, 4: Op.Load, 8: Op.Load64 };
const STORES: BySize = { 1: Op.Store8, 2: Op.Store16, 4: Op.Store, 8: Op.Store64 };

/** Collects bytes, and integers in WebAssembly's LEB128 encoding. */
export class ByteWriter {
  length = 0;
  private bytes = new Uint8Array(1024);

  constructor() {
    keepShape(this);
  }

  byte(value: number): this {
    if (this.length === this.bytes.length) this.reserve(1);
    this.bytes[this.length++] = value;
    return this;
  }

  unsigned(value: number): this {
    for (; value > 0x7f; value >>>= 7) this.byte((value & 0x7f) | 0x80);
    return this.byte(value);
  }

  signed(value: number): this {
    for (; value < -0x40 || value >= 0x40; value >>= 7) this.byte((value & 0x7f) | 0x80);
    return this.byte(value & 0x7f);
  }

  append(bytes: ArrayLike<number>): this {
    this.reserve(bytes.length);
    this.bytes.set(bytes, this.length);
    this.length += bytes.length;
    return this;
  }

  contents(): Uint8Array {
    return this.bytes.subarray(0, this.length);
  }

  private reserve(more: number): void {
    if (this.length + more <= this.bytes.length) return;
    const larger = new Uint8Array(4 * (this.length + more));
    larger.set(this.bytes);
    this.bytes = larger;
  }
}

/** Locals of one type with consecutive numbers, which is how a function declares them. */
interface LocalRun {
  readonly type: ValueType;
  count: number;
}

/** Writes the body of one function, whose parameters and result are 32-bit integers. */
export class Assembler extends ByteWriter {
  /** Pairs of an offset in the code and a `Hint`. */
  readonly hints: number[] = [];
  readonly localRuns: LocalRun[] = [{ type: ValueType.Int32, count: 0 }];
  private locals: number;
  private readonly labels: (object | undefined)[] = [];

  constructor(readonly parameters: number) {
    super();
    this.locals = parameters;
  }

  newLocal(type = ValueType.Int32): number {
    const last = this.localRuns[this.localRuns.length - 1];
    if (last.type === type) last.count++;
    else this.localRuns.push({ type, count: 1 });
    return this.locals++;
  }

  /** Sets aside the first locals, parameters included, for a caller that numbers them itself. */
  reserveLocals(count: number): void {
    while (this.locals < count) this.newLocal();
  }

  op(op: Op): this {
    return this.byte(op);
  }

  constant(value: number): this {
    return this.byte(Op.Const).signed(value | 0);
  }

  constant64(value: bigint): this {
    this.byte(Op.Const64);
    let rest = BigInt.asIntN(64, value);
    for (; rest < -0x40n || rest >= 0x40n; rest >>= 7n) this.byte(Number(rest & 0x7fn) | 0x80);
    return this.signed(Number(rest));
  }

  /** Applies an operator to what is on the stack and a constant. */
  with(op: Op, value: number): this {
    return value === 0 && (op === Op.Add || op === Op.Sub) ? this : this.constant(value).byte(op);
  }

  get(local: number): this {
    return this.byte(Op.LocalGet).unsigned(local);
  }

  set(local: number): this {
    return this.byte(Op.LocalSet).unsigned(local);
  }

  tee(local: number): this {
    return this.byte(Op.LocalTee).unsigned(local);
  }

  /** A size of 8 gives a 64-bit value. Sizes 1 and 2 are zero-extended to 32 bits. */
  load(offset: number, size = 4): this {
    return this.byte(LOADS[size]).byte(0).unsigned(offset);
  }

  store(offset: number, size = 4): this {
    return this.byte(STORES[size]).byte(0).unsigned(offset);
  }

  /** Loads the word at a fixed address. */
  loadAt(address: number): this {
    return this.constant(0).load(address);
  }

  call(index: number): this {
    return this.byte(Op.Call).unsigned(index);
  }

  /** The index in the table comes last on the stack. A function's type is its count of parameters. */
  callIndirect(table: number, parameters: number): this {
    return this.byte(Op.CallIndirect).byte(parameters).byte(table);
  }

  /** Any object can be a label. Branching to a block leaves it, and to a loop repeats it. */
  open(op: Op.Block | Op.Loop, label: object, result = ValueType.None): this {
    this.labels.push(label);
    return this.byte(op).byte(result);
  }

  if(hint: Hint, result = ValueType.None): this {
    this.labels.push(undefined);
    return this.hint(hint).byte(Op.If).byte(result);
  }

  end(): this {
    this.labels.pop();
    return this.byte(Op.End);
  }

  isOpen(label: object): boolean {
    return this.labels.includes(label);
  }

  br(label: object): this {
    return this.byte(Op.Br).unsigned(this.depthOf(label));
  }

  brIf(label: object, hint: Hint): this {
    return this.hint(hint).byte(Op.BrIf).unsigned(this.depthOf(label));
  }

  private depthOf(label: object): number {
    return this.labels.length - 1 - this.labels.lastIndexOf(label);
  }

  private hint(hint: Hint): this {
    if (hint !== Hint.None) this.hints.push(this.length, hint);
    return this;
  }
}

import type { AnyTerm, TermOperator, TermOutput } from './terms';
import { type Assembler, Op, ValueType } from './wasm/assembler';

type AnyExpression = Exclude<AnyTerm, number>;

const UNARY: Readonly<Partial<Record<TermOperator, Op>>> = {
  countOnes: Op.CountOnes,
  leadingZeros: Op.LeadingZeros,
  widenSigned: Op.WidenSigned,
  widenUnsigned: Op.WidenUnsigned,
  narrow: Op.Narrow,
};

const BINARY: Readonly<Partial<Record<TermOperator, Op>>> = {
  add: Op.Add,
  sub: Op.Sub,
  mul: Op.Mul,
  and: Op.And,
  or: Op.Or,
  xor: Op.Xor,
  shl: Op.Shl,
  shr: Op.Shr,
  sar: Op.Sar,
  equal: Op.Equal,
  below: Op.Below,
  less: Op.Less,
  add64: Op.Add64,
  sub64: Op.Sub64,
  mul64: Op.Mul64,
  divide64: Op.Divide64,
  and64: Op.And64,
  or64: Op.Or64,
  xor64: Op.Xor64,
  shl64: Op.Shl64,
  shr64: Op.Shr64,
  sar64: Op.Sar64,
  equal64: Op.Equal64,
  below64: Op.Below64,
  less64: Op.Less64,
};

/** Numbers every instruction ever emitted, since terms are shared between functions. */
let instructionsBegun = 0;

/** Locals of one type that every instruction uses afresh. */
interface Temporaries {
  readonly locals: number[];
  inUse: number;
}

/** Puts terms on the WebAssembly stack. */
export class TermEmitter implements TermOutput {
  trackedValue: number | undefined = undefined;
  private instruction = 0;
  private isAside = false;
  private readonly temporaries32: Temporaries = { locals: [], inUse: 0 };
  private readonly temporaries64: Temporaries = { locals: [], inUse: 0 };

  /** The first `registerCount` words of the CPU's state are read from the first locals. */
  constructor(
    readonly code: Assembler,
    private readonly registerCount: number,
  ) {}

  /** Forgets the values that were kept for the instruction before. */
  beginInstruction(trackedValue: number | undefined): void {
    this.trackedValue = trackedValue;
    this.instruction = ++instructionsBegun;
    this.temporaries32.inUse = this.temporaries64.inUse = 0;
  }

  /** Gives a local that is good until the next instruction begins. */
  temporary(type = ValueType.Int32): number {
    const pool = type === ValueType.Int64 ? this.temporaries64 : this.temporaries32;
    return (pool.locals[pool.inUse++] ??= this.code.newLocal(type));
  }

  /** Gives the temporary that an expression will be read from. The caller puts the value there. */
  hold(expression: AnyExpression): number {
    expression.heldFor = this.instruction;
    return (expression.local = this.temporary(expression.type));
  }

  /** For code that may be skipped, and so must leave no value for later code to use. */
  emitAside(emit: () => void): void {
    this.isAside = true;
    emit();
    this.isAside = false;
  }

  emit(term: AnyTerm): Assembler {
    const { code } = this;
    if (typeof term === 'number') return code.constant(term);
    if (term.op === 'word') {
      const word = term.a as number;
      return word < this.registerCount ? code.get(word) : code.loadAt(word * 4);
    }
    if (term.op === 'constant64')
      return code.constant64((BigInt(term.b as number) << 32n) | BigInt((term.a as number) >>> 0));
    if (term.heldFor === this.instruction) return code.get(term.local);
    if (term.intrinsic) term.intrinsic.emit(this);
    else this.compute(term);
    return term.uses > 1 && !this.isAside ? code.tee(this.hold(term)) : code;
  }

  private compute({ op, a, b, c }: AnyExpression): Assembler {
    const code = this.emit(a);
    const unary = op === 'equal' && b === 0 ? Op.IsZero : UNARY[op];
    if (unary !== undefined) return code.op(unary);
    this.emit(b);
    return op === 'select' ? this.emit(c).op(Op.Select) : code.op(BINARY[op]!);
  }
}

import { arithmeticFlagsOf, Condition, conditionOf, FlagKind } from '../x86/cpu/flags';
import { Word } from '../x86/cpu/state';
import { type Assembler, Hint, Op, ValueType } from './wasm/assembler';
import { Expression, expressions, type Operator, type Term, word } from './expressions';
import { callService, Service } from './services';

const OPCODES: Readonly<Partial<Record<Operator, Op>>> = {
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
};

/** Stands for the condition code, where all the flags are wanted. */
const ALL_FLAGS = 16;
/** Those of `cmp` and `test`. Any other costs a call, where the kind is not known. */
const COMMON_KINDS = [FlagKind.Sub + 4, FlagKind.Result];
const formulas = new Map<number, Term>();

/** A condition, or all the flags, in terms of the flag words. */
function formula(kind: number | undefined, code: number): Term {
  const key = (kind ?? -1) * 32 + code;
  let term = formulas.get(key);
  if (term === undefined) formulas.set(key, (term = deriveFormula(kind, code)));
  return term;
}

function deriveFormula(kind: number | undefined, code: number): Term {
  const m = expressions;
  const [a, b] = [word(Word.FlagA), word(Word.FlagB)];
  if (kind !== undefined)
    return (
      code === ALL_FLAGS ? arithmeticFlagsOf(m, kind, a, b) : conditionOf(m, kind, a, b, code)
    ) as Term;
  if (code !== Condition.Below)
    return conditionOf(m, FlagKind.Explicit, new Expression('flags'), 0, code) as Term;
  // Every `inc` and `dec` keeps the carry, mostly in vain, so this one must not cost a call.
  const actual = word(Word.FlagKind);
  const fromBits = m.select(
    actual,
    formula(FlagKind.Result, code),
    formula(FlagKind.Explicit, code),
  );
  return m.select(m.below(actual, FlagKind.Add), fromBits, formula(FlagKind.Sub + 4, code));
}

let instructionsBegun = 0;

/** Puts terms on the WebAssembly stack. The words before `Word.Eip` are the first locals. */
export class TermEmitter {
  private flagKind: number | undefined = undefined;
  private instruction = 0;
  private readonly temporaries: number[] = [];
  private temporariesInUse = 0;

  constructor(private readonly code: Assembler) {}

  /** Values that were kept for the instruction before are forgotten. */
  beginInstruction(flagKind: number | undefined): void {
    this.flagKind = flagKind;
    this.instruction = ++instructionsBegun;
    this.temporariesInUse = 0;
  }

  /** A local that is good until the next instruction. */
  temporary(): number {
    return (this.temporaries[this.temporariesInUse++] ??= this.code.newLocal());
  }

  /** Says that an expression's value is in a new temporary, for the caller to put it there. */
  hold(expression: Expression): number {
    expression.heldFor = this.instruction;
    return (expression.local = this.temporary());
  }

  emit(term: Term): Assembler {
    const { code } = this;
    if (typeof term === 'number') return code.constant(term);
    if (term.op === 'word')
      return (term.a as Word) < Word.Eip
        ? code.get(term.a as Word)
        : code.loadAt((term.a as Word) * 4);
    if (term.heldFor === this.instruction) return code.get(term.local);
    this.compute(term);
    return term.uses > 1 ? code.tee(this.hold(term)) : code;
  }

  private emitCondition(condition: number): Assembler {
    const { code, flagKind } = this;
    const guesses = flagKind === undefined && condition !== Condition.Below ? COMMON_KINDS : [];
    for (const kind of guesses) {
      code.get(Word.FlagKind).with(Op.Equal, kind).if(Hint.Likely, ValueType.Int32);
      this.emit(formula(kind, condition)).op(Op.Else);
    }
    this.emit(formula(flagKind, condition));
    guesses.forEach(() => code.end());
    return code;
  }

  private compute({ op, a, b, c }: Expression): Assembler {
    const { code, flagKind } = this;
    switch (op) {
      case 'condition':
        return this.emitCondition(a as number);
      case 'flags':
        if (flagKind !== undefined) return this.emit(formula(flagKind, ALL_FLAGS));
        code.get(Word.FlagKind).get(Word.FlagA).get(Word.FlagB).constant(0);
        return callService(code, Service.Flags);
      case 'select':
        this.emit(a);
        this.emit(b);
        return this.emit(c).op(Op.Select);
      case 'countOnes':
        return this.emit(a).op(Op.CountOnes);
      case 'leadingZeros':
        return this.emit(a).op(Op.LeadingZeros);
      case 'mulHighSigned':
      case 'mulHighUnsigned': {
        const widen = op === 'mulHighSigned' ? Op.WidenSigned : Op.WidenUnsigned;
        this.emit(a).op(widen);
        return this.emit(b)
          .op(widen)
          .op(Op.Mul64)
          .op(Op.Const64)
          .signed(32)
          .op(Op.Shr64)
          .op(Op.Narrow);
      }
      case 'divide':
        this.emit(a).op(Op.WidenUnsigned).op(Op.Const64).signed(32).op(Op.Shl64);
        this.emit(b).op(Op.WidenUnsigned).op(Op.Or64);
        return this.emit(c).op(Op.WidenUnsigned).op(Op.Divide64).op(Op.Narrow);
      default:
        this.emit(a);
        return op === 'equal' && b === 0 ? code.op(Op.IsZero) : this.emit(b).op(OPCODES[op]!);
    }
  }
}

/** Writes the code that works out the lazy flags. The formulas themselves are in cpu/flags.ts. */

import { expressions } from '../../jit/expressions';
import { callService, Service } from '../../jit/services';
import { TermEmitter } from '../../jit/term-emitter';
import { type Intrinsic, intrinsicTerm, type Term, wordTerm } from '../../jit/terms';
import { Assembler, Hint, Op, ValueType } from '../../jit/wasm/assembler';
import { MAX_PARAMETERS } from '../../jit/wasm/module';
import { arithmeticFlagsOf, Condition, conditionOf, FlagKind } from '../cpu/flags';
import { Word } from '../cpu/state';
import { FLAG_WORDS, X86_LAYOUT } from './layout';

const CONDITION_CODES = 16;
/** This takes the place of a condition code where all the flags are wanted. */
const ALL_FLAGS = CONDITION_CODES;
/** The kinds that `cmp` and `test` leave. Where the kind is not known, any other costs a call. */
const COMMON_KINDS = [FlagKind.Sub + 4, FlagKind.Result];

export const ARITHMETIC_FLAGS: Intrinsic = {
  reads: FLAG_WORDS,
  emit(output) {
    const { code, trackedValue: kind } = output;
    if (kind !== undefined) output.emit(formula(kind, ALL_FLAGS));
    else {
      code.get(Word.FlagKind).get(Word.FlagA).get(Word.FlagB).constant(0);
      callService(code, Service.FrontEnd);
    }
  },
};

/** By condition code. */
export const CONDITIONS: readonly Intrinsic[] = Array.from(
  { length: CONDITION_CODES },
  (_, condition: Condition) => ({
    reads: FLAG_WORDS,
    emit(output) {
      const { code, trackedValue: knownKind } = output;
      const guesses = knownKind === undefined && condition !== Condition.Below ? COMMON_KINDS : [];
      for (const kind of guesses) {
        code.get(Word.FlagKind).with(Op.Equal, kind).if(Hint.Likely, ValueType.Int32);
        output.emit(formula(kind, condition)).op(Op.Else);
      }
      output.emit(formula(knownKind, condition));
      guesses.forEach(() => code.end());
    },
  }),
);

/** Writes the function that takes the three flag words, of any kind, and gives all the flags. */
export function emitFlagsService(): Assembler {
  const code = new Assembler(MAX_PARAMETERS);
  const terms = new TermEmitter(code, X86_LAYOUT.registerCount);
  code.reserveLocals(X86_LAYOUT.registerCount);
  code.get(0).set(Word.FlagKind).get(1).set(Word.FlagA).get(2).set(Word.FlagB);
  const sized = [4, 1, 2].flatMap((size) => [FlagKind.Sub + size, FlagKind.Add + size]);
  const counts = [FlagKind.Increment, FlagKind.Decrement];
  for (const kind of [FlagKind.Explicit, FlagKind.Result, ...sized, ...counts]) {
    code.get(Word.FlagKind).with(Op.Equal, kind).if(Hint.None);
    terms.beginInstruction(kind);
    terms.emit(formula(kind, ALL_FLAGS)).op(Op.Return).end();
  }
  return code.op(Op.Unreachable);
}

const formulas = new Map<number, Term>();

/** Gives a condition, or all the flags, in terms of the flag words. */
function formula(kind: number | undefined, code: number): Term {
  const key = (kind ?? -1) * 32 + code;
  let term = formulas.get(key);
  if (term === undefined) formulas.set(key, (term = deriveFormula(kind, code)));
  return term;
}

function deriveFormula(kind: number | undefined, code: number): Term {
  const m = expressions;
  const [a, b] = [wordTerm(Word.FlagA), wordTerm(Word.FlagB)];
  if (kind !== undefined)
    return (
      code === ALL_FLAGS ? arithmeticFlagsOf(m, kind, a, b) : conditionOf(m, kind, a, b, code)
    ) as Term;
  if (code !== Condition.Below)
    return conditionOf(m, FlagKind.Explicit, intrinsicTerm(ARITHMETIC_FLAGS), 0, code) as Term;
  // Every `inc` and `dec` reads the carry in order to keep it, so this one must not cost a call.
  const actual = wordTerm(Word.FlagKind);
  const fromBits = m.select(
    actual,
    formula(FlagKind.Result, code),
    formula(FlagKind.Explicit, code),
  );
  return m.select(m.below(actual, FlagKind.Add), fromBits, formula(FlagKind.Sub + 4, code));
}

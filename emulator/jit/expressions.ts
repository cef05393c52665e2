import type { Arithmetic, Symbolic } from './builder';
import { numbers } from './numbers';
import { isFlagWord, Word } from '../x86/cpu/state';

/**
 * Besides the arithmetic: `word` is a word of CPU state as the instruction found it, `loaded` a
 * value read from memory, and `condition` and `flags` what the lazy flags come to.
 */
export type Operator = keyof Arithmetic | 'word' | 'loaded' | 'condition' | 'flags';

export type Term = number | Expression;

export class Expression implements Symbolic {
  /** More than one, and it is worth keeping in a local. */
  uses = 0;
  readonly readsFlags: boolean;
  /** The emitter's: the local that holds it, and the instruction for which it does. */
  local = 0;
  heldFor = 0;

  constructor(
    readonly op: Operator,
    readonly a: Term = 0,
    readonly b: Term = 0,
    readonly c: Term = 0,
  ) {
    this.readsFlags =
      (op === 'word' && isFlagWord(a as Word)) ||
      op === 'condition' ||
      op === 'flags' ||
      readsFlags(a) ||
      readsFlags(b) ||
      readsFlags(c);
    use(a);
    use(b);
    use(c);
  }
}

export function readsFlags(term: Term): boolean {
  return typeof term !== 'number' && term.readsFlags;
}

export function use(term: Term): Term {
  if (typeof term !== 'number') term.uses++;
  return term;
}

const words: (Expression | undefined)[] = [];

/** The same object each time, so that `xor %eax, %eax` can be seen for what it is. */
export function word(index: Word): Expression {
  return (words[index] ??= new Expression('word', index));
}

/** The constant that was added to a word to make this term, if that is all that it is. */
export function distanceFrom(index: Word, term: Term): number | undefined {
  if (term === word(index)) return 0;
  const isSum = typeof term !== 'number' && term.op === 'add' && term.a === word(index);
  return isSum && typeof term.b === 'number' ? term.b : undefined;
}

type Binary = Exclude<keyof Arithmetic, 'divide' | 'select' | 'countOnes' | 'leadingZeros'>;

function binary(op: Binary, a: Term, b: Term): Term {
  return typeof a === 'number' && typeof b === 'number'
    ? numbers[op](a, b)
    : new Expression(op, a, b);
}

function shift(op: Binary, a: Term, count: Term): Term {
  return count === 0 || a === 0 ? a : binary(op, a, count);
}

/** Arithmetic that is written down, after whatever is constant has been worked out. */
export class Expressions implements Arithmetic {
  add(a: Term, b: Term): Term {
    if (typeof a === 'number') return typeof b === 'number' ? numbers.add(a, b) : this.add(b, a);
    if (typeof b === 'number' && a.op === 'add' && typeof a.b === 'number')
      return this.add(a.a, numbers.add(a.b, b));
    return b === 0 ? a : binary('add', a, b);
  }
  sub(a: Term, b: Term): Term {
    if (a === b) return 0;
    return typeof b === 'number' ? this.add(a, -b | 0) : binary('sub', a, b);
  }
  mul(a: Term, b: Term): Term {
    return binary('mul', a, b);
  }
  mulHighUnsigned(a: Term, b: Term): Term {
    return binary('mulHighUnsigned', a, b);
  }
  mulHighSigned(a: Term, b: Term): Term {
    return binary('mulHighSigned', a, b);
  }
  divide(high: Term, low: Term, divisor: Term): Term {
    return new Expression('divide', high, low, divisor);
  }
  and(a: Term, b: Term): Term {
    if (a === 0 || b === 0) return 0;
    return a === b || b === -1 ? a : binary('and', a, b);
  }
  or(a: Term, b: Term): Term {
    if (a === 0) return b;
    return a === b || b === 0 ? a : binary('or', a, b);
  }
  xor(a: Term, b: Term): Term {
    if (a === b) return 0;
    return b === 0 ? a : binary('xor', a, b);
  }
  shl(a: Term, count: Term): Term {
    return shift('shl', a, count);
  }
  shr(a: Term, count: Term): Term {
    return shift('shr', a, count);
  }
  sar(a: Term, count: Term): Term {
    return shift('sar', a, count);
  }
  equal(a: Term, b: Term): Term {
    return binary('equal', a, b);
  }
  below(a: Term, b: Term): Term {
    return binary('below', a, b);
  }
  less(a: Term, b: Term): Term {
    return binary('less', a, b);
  }
  select(condition: Term, ifSet: Term, ifZero: Term): Term {
    if (typeof condition === 'number') return condition === 0 ? ifZero : ifSet;
    return ifSet === ifZero ? ifSet : new Expression('select', ifSet, ifZero, condition);
  }
  countOnes(a: Term): Term {
    return typeof a === 'number' ? numbers.countOnes(a) : new Expression('countOnes', a);
  }
  leadingZeros(a: Term): Term {
    return typeof a === 'number' ? numbers.leadingZeros(a) : new Expression('leadingZeros', a);
  }
}

export const expressions = new Expressions();

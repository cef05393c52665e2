import type { Arithmetic } from './builder';
import { binary64, constant64, narrow, widen } from './int64';
import { numbers } from './numbers';
import { type BinaryOperator, IrExpression, type Term, type TermOperator } from './terms';
import { ValueType } from './wasm/assembler';

function expression(op: TermOperator, a: Term, b?: Term, c?: Term): Term {
  return new IrExpression(ValueType.Int32, op, a, b, c);
}

function binary(op: BinaryOperator, a: Term, b: Term): Term {
  return typeof a === 'number' && typeof b === 'number' ? numbers[op](a, b) : expression(op, a, b);
}

function shift(op: BinaryOperator, a: Term, count: Term): Term {
  return count === 0 || a === 0 ? a : binary(op, a, count);
}

const THIRTY_TWO = constant64(32n);

function mulHigh(a: Term, b: Term, signed: boolean): Term {
  if (typeof a === 'number' && typeof b === 'number')
    return signed ? numbers.mulHighSigned(a, b) : numbers.mulHighUnsigned(a, b);
  const product = binary64('mul64', widen(a, signed), widen(b, signed));
  return narrow(binary64('shr64', product, THIRTY_TWO));
}

/** Arithmetic that builds expression trees, folding constants as it goes. */
export class Expressions implements Arithmetic {
  add(a: Term, b: Term): Term {
    if (typeof a === 'number') return typeof b === 'number' ? numbers.add(a, b) : this.add(b, a);
    if (typeof b === 'number' && a.op === 'add' && typeof a.b === 'number')
      return this.add(a.a as Term, numbers.add(a.b, b));
    return b === 0 ? a : binary('add', a, b);
  }
  sub(a: Term, b: Term): Term {
    if (a === b) return 0;
    if (typeof a !== 'number' && a.op === 'add' && a.a === b && typeof a.b === 'number') return a.b;
    return typeof b === 'number' ? this.add(a, -b | 0) : binary('sub', a, b);
  }
  mul(a: Term, b: Term): Term {
    return binary('mul', a, b);
  }
  mulHighUnsigned(a: Term, b: Term): Term {
    return mulHigh(a, b, false);
  }
  mulHighSigned(a: Term, b: Term): Term {
    return mulHigh(a, b, true);
  }
  divide(high: Term, low: Term, divisor: Term): Term {
    const upper = binary64('shl64', widen(high, false), THIRTY_TWO);
    const dividend = binary64('or64', upper, widen(low, false));
    return narrow(binary64('divide64', dividend, widen(divisor, false)));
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
    return ifSet === ifZero ? ifSet : expression('select', ifSet, ifZero, condition);
  }
  countOnes(a: Term): Term {
    return typeof a === 'number' ? numbers.countOnes(a) : expression('countOnes', a);
  }
  leadingZeros(a: Term): Term {
    return typeof a === 'number' ? numbers.leadingZeros(a) : expression('leadingZeros', a);
  }
}

export const expressions = new Expressions();

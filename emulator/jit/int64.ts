/** Builds terms of 64 bits. They become WebAssembly's `i64`, and nothing in them is folded. */

import { IrExpression, type Operator64, type Term, type Term64 } from './terms';
import { ValueType } from './wasm/assembler';

type Comparison64 = 'equal64' | 'below64' | 'less64';

export function constant64(value: bigint): Term64 {
  const half = (bits: bigint): number => Number(BigInt.asIntN(32, bits));
  return new IrExpression(ValueType.Int64, 'constant64', half(value), half(value >> 32n));
}

export function widen(term: Term, signed: boolean): Term64 {
  return new IrExpression(ValueType.Int64, signed ? 'widenSigned' : 'widenUnsigned', term);
}

/** Keeps the low half. */
export function narrow(term: Term64): Term {
  return new IrExpression(ValueType.Int32, 'narrow', term);
}

/** Shifts take their count modulo 64. A divisor must not be 0. */
export function binary64(op: Exclude<Operator64, Comparison64>, a: Term64, b: Term64): Term64 {
  return new IrExpression(ValueType.Int64, op, a, b);
}

/** Gives 0 or 1, in 32 bits. */
export function compare64(op: Comparison64, a: Term64, b: Term64): Term {
  return new IrExpression(ValueType.Int32, op, a, b);
}

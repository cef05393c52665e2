/** Instructions that calculate or compare. */

import { writeArithmeticFlags } from '../flags';
import type { Semantics } from '../instruction';
import { Flag } from '../state';
import { compare, propagatesNaN } from './arithmetic';
import * as functions from './functions';
import { type MemoryType, onRegister, onValue } from './operands';
import { Kind, Real } from './real';
import { type RoundingContext, roundToInteger } from './rounding';
import { Status, type X87Unit } from './unit';

/** Leaves its result in `a`. */
export type Operation = (env: RoundingContext, a: Real, b: Real) => void;

const a = new Real();
const b = new Real();

export function reversed(operation: Operation): Operation {
  return (env, first, second) => {
    operation(env, second, first);
    first.copy(second);
  };
}

/** st(0) = st(0) op memory */
export function withMemory(operation: Operation, type: MemoryType): Semantics {
  return onValue(type.bytes, (unit, low, high) => {
    operation(unit, unit.read(0, a), type.read(b, low, high));
    unit.write(0, a);
  });
}

/** st(0) or st(i) = st(0) op st(i) */
export function withRegister(operation: Operation, target: 'top' | 'other', pops = 0): Semantics {
  const toTop = target === 'top';
  return onRegister((unit, i) => {
    operation(unit, unit.read(0, a), unit.read(i, b));
    unit.write(toTop ? 0 : i, a);
    unit.pop(pops);
  });
}

/** st(0) = st(0) op st(1), or the same left in st(1) and popped up into st(0). */
function withNext(operation: Operation, pops: 0 | 1): Semantics {
  return onRegister((unit) => {
    operation(unit, unit.read(0, a), unit.read(1, b));
    unit.write(pops, a);
    unit.pop(pops);
  });
}

/** C3, C2 and C0 lie where `fnstsw %ax` and `sahf` make them ZF, PF and CF. */
function flagsOf(unit: X87Unit, other: Real, quiet: boolean): number {
  const order = compare(unit, unit.read(0, a), other, quiet);
  unit.noteExceptions();
  if (Number.isNaN(order)) return Flag.Zero | Flag.Parity | Flag.Carry;
  return order < 0 ? Flag.Carry : order === 0 ? Flag.Zero : 0;
}

function compareTop(unit: X87Unit, other: Real, quiet: boolean, pops: number): void {
  unit.setConditions(Status.Conditions, flagsOf(unit, other, quiet) << 8);
  unit.pop(pops);
}

export function compareMemory(type: MemoryType, pops: number): Semantics {
  return onValue(type.bytes, (unit, low, high) =>
    compareTop(unit, type.read(b, low, high), false, pops),
  );
}

export function compareRegister(pops: number, quiet: boolean): Semantics {
  return onRegister((unit, i) => compareTop(unit, unit.read(i, b), quiet, pops));
}

export function compareIntoFlags(pops: number, quiet: boolean): Semantics {
  return onRegister((unit, i) => {
    writeArithmeticFlags(unit.state, flagsOf(unit, unit.read(i, b), quiet));
    unit.pop(pops);
  }, 'registers');
}

export const compareWithZero = onRegister((unit) =>
  compareTop(unit, b.setSpecial(Kind.Zero, false), false, 0),
);

const CLASSES: Readonly<Record<Kind, number>> = {
  [Kind.Malformed]: 0,
  [Kind.NaN]: Status.C0,
  [Kind.Finite]: Status.C2,
  [Kind.Infinite]: Status.C2 | Status.C0,
  [Kind.Zero]: Status.C3,
};

export const examine = onRegister((unit) => {
  const { kind, negative } = unit.read(0, a);
  const denormal = kind === Kind.Finite && unit.hasLeastExponent(0);
  const empty = !(unit.inUse & (1 << unit.physical(0)));
  const found = empty ? Status.C3 | Status.C0 : CLASSES[kind] | (denormal ? Status.C3 : 0);
  unit.setConditions(Status.Conditions, found | (negative ? Status.C1 : 0));
});

export const squareRoot = withNext(functions.squareRoot, 0);
export const scale = withNext(functions.scale, 0);

export const roundTop = withNext((env, x) => {
  if (!propagatesNaN(env, x, x)) roundToInteger(env, x);
}, 0);

export function remainder(nearest: boolean): Semantics {
  return onRegister((unit) => {
    const quotient = functions.remainder(unit, unit.read(0, a), unit.read(1, b), nearest);
    const changed = a.kind === Kind.NaN ? Status.C1 | Status.C2 : Status.Conditions;
    unit.write(0, a);
    const bits =
      (quotient & 1 ? Status.C1 : 0) |
      (quotient & 2 ? Status.C3 : 0) |
      (quotient & 4 ? Status.C0 : 0);
    unit.setConditions(changed, bits);
  });
}

export const extract = onRegister((unit) => {
  functions.extract(unit, unit.read(0, a), b);
  unit.write(0, b);
  unit.push(a);
});

function approximately(f: (top: number, next: number) => number): Semantics {
  return withNext((env, top, next) => functions.approximate(env, top, next, f), 1);
}

export const logarithm = approximately((x, y) => y * Math.log2(x));
export const logarithmPlusOne = approximately((x, y) => y * Math.log1p(x) * Math.LOG2E);
export const arctangent = approximately((x, y) => Math.atan2(y, x));
export const powerMinusOne = withNext(
  (env, x) => functions.approximate(env, x, x, (power) => Math.expm1(power * Math.LN2)),
  0,
);

/** Replaces st(0) with `f` of it, and then pushes `second` of it. Sets C2 if it is too large. */
function trigonometric(
  f: (angle: number) => number,
  second?: (angle: number) => number,
): Semantics {
  return onRegister((unit) => {
    const tooLarge = unit.read(0, a).exponent >= 63;
    if (!tooLarge) {
      if (second) functions.approximate(unit, b.copy(a), b, second);
      functions.approximate(unit, a, a, f);
      unit.write(0, a);
      if (second) unit.push(b);
    }
    unit.setConditions(Status.C2, tooLarge ? Status.C2 : 0);
  });
}

export const sine = trigonometric(Math.sin);
export const cosine = trigonometric(Math.cos);
export const sineAndCosine = trigonometric(Math.sin, Math.cos);
export const tangent = trigonometric(Math.tan, (angle) => (Number.isFinite(angle) ? 1 : NaN));

import { bit, signBit, signExtend, truncate } from '../bits';
import type { Value32 } from '../../../jit/builder';
import type { X86Builder } from '../builder';
import { carryAndOverflow, Condition, FlagKind, setFlags } from '../flags';
import type { Semantics } from '../instruction';
import type { Operand } from '../operand';
import { Flag, Word } from '../state';
import { read, update } from './operands';

function countOf(b: X86Builder, operand: Operand): Value32 {
  return b.and(read(b, operand), 31);
}

/** A count of zero changes no flag. */
function setFlagsIfShifted(
  b: X86Builder,
  count: Value32,
  kind: FlagKind,
  first: Value32,
  second: Value32,
): void {
  setFlags(
    b,
    b.select(count, kind, b.get(Word.FlagKind)),
    b.select(count, first, b.get(Word.FlagA)),
    b.select(count, second, b.get(Word.FlagB)),
  );
}

/** `shifted` gives the value after any number of places. The last place decides the flags. */
function shift(
  b: X86Builder,
  target: Operand,
  count: Value32,
  left: boolean,
  shifted: (x: Value32, places: Value32) => Value32,
): void {
  const { size } = target;
  update(b, target, (x) => {
    const result = shifted(x, count);
    const previous = shifted(x, b.sub(count, 1));
    const carry = left ? signBit(b, previous, size) : b.and(previous, 1);
    const flags = carryAndOverflow(b, carry, signBit(b, b.xor(previous, result), size));
    setFlagsIfShifted(b, count, FlagKind.Result, signExtend(b, result, size), flags);
    return result;
  });
}

export const shl: Semantics = (b, { first, second }) =>
  shift(b, first, countOf(b, second), true, (x, places) => b.shl(x, places));

export const shr: Semantics = (b, { first, second }) =>
  shift(b, first, countOf(b, second), false, (x, places) => b.shr(x, places));

export const sar: Semantics = (b, { first, second }) =>
  shift(b, first, countOf(b, second), false, (x, places) =>
    b.sar(signExtend(b, x, first.size), places),
  );

// In these two the last shift goes in two steps, since a count of 32 would wrap round to 0.
function leftWithFill(
  b: X86Builder,
  x: Value32,
  fill: Value32,
  places: Value32,
  size: number,
): Value32 {
  const topAligned = b.shl(fill, 32 - size * 8);
  return b.or(b.shl(x, places), b.shr(b.shr(topAligned, 1), b.sub(31, places)));
}

function rightWithFill(
  b: X86Builder,
  x: Value32,
  fill: Value32,
  places: Value32,
  size: number,
): Value32 {
  if (size < 4) return b.shr(b.or(x, b.shl(fill, size * 8)), places);
  return b.or(b.shr(x, places), b.shl(b.shl(fill, 1), b.sub(31, places)));
}

export const shld: Semantics = (b, { first, second, third }) => {
  const fill = read(b, second);
  shift(b, first, countOf(b, third), true, (x, places) =>
    leftWithFill(b, x, fill, places, first.size),
  );
};

export const shrd: Semantics = (b, { first, second, third }) => {
  const fill = read(b, second);
  shift(b, first, countOf(b, third), false, (x, places) =>
    rightWithFill(b, x, fill, places, first.size),
  );
};

/** Gives the result and the carry. */
type Rotation = (b: X86Builder, x: Value32, count: Value32, size: number) => [Value32, Value32];

function rotate(left: boolean, rotation: Rotation): Semantics {
  return (b, { first, second }) => {
    const { size } = first;
    const count = countOf(b, second);
    update(b, first, (x) => {
      const [result, carry] = rotation(b, x, count, size);
      const overflow = b.xor(signBit(b, result, size), left ? carry : bit(b, result, size * 8 - 2));
      const kept = b.and(b.arithmeticFlags(), ~(Flag.Carry | Flag.Overflow));
      setFlagsIfShifted(
        b,
        count,
        FlagKind.Explicit,
        b.or(kept, carryAndOverflow(b, carry, overflow)),
        0,
      );
      return result;
    });
  };
}

export const rol = rotate(true, (b, x, count, size) => {
  const result = leftWithFill(b, x, x, b.and(count, size * 8 - 1), size);
  return [result, b.and(result, 1)];
});

export const ror = rotate(false, (b, x, count, size) => {
  const result = rightWithFill(b, x, x, b.and(count, size * 8 - 1), size);
  return [result, signBit(b, result, size)];
});

/** A rotation through the carry flag comes full turn after one place more than the operand has. */
function placesThroughCarry(b: X86Builder, count: Value32, size: number): Value32 {
  const ring = size * 8 + 1;
  return size === 4 ? count : b.sub(count, b.mul(b.divide(0, count, ring), ring));
}

export const rcl = rotate(true, (b, x, count, size) => {
  const places = placesThroughCarry(b, count, size);
  const carry = b.condition(Condition.Below);
  const fill = b.or(b.shl(carry, size * 8 - 1), b.shr(x, 1));
  const carryOut = b.select(places, bit(b, x, b.sub(size * 8, places)), carry);
  return [leftWithFill(b, x, fill, places, size), carryOut];
});

export const rcr = rotate(false, (b, x, count, size) => {
  const places = placesThroughCarry(b, count, size);
  const carry = b.condition(Condition.Below);
  const fill = truncate(b, b.or(b.shl(x, 1), carry), size);
  const carryOut = b.select(places, bit(b, x, b.sub(places, 1)), carry);
  return [rightWithFill(b, x, fill, places, size), carryOut];
});

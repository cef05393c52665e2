import { signBit, signExtend, truncate } from '../bits';
import type { Value32 } from '../../../jit/builder';
import type { X86Builder } from '../builder';
import { carryAndOverflow, Condition, FlagKind, setFlags } from '../flags';
import type { Semantics } from '../instruction';
import { Flag, Word } from '../state';
import { read, readRegister, update, write, writeRegister } from './operands';

/** Gives the result and sets the flags. */
type Operation = (b: X86Builder, x: Value32, y: Value32, size: number) => Value32;

function sum(b: X86Builder, x: Value32, y: Value32, size: number): Value32 {
  const result = truncate(b, b.add(x, y), size);
  setFlags(b, FlagKind.Add + size, result, y);
  return result;
}

export function difference(b: X86Builder, x: Value32, y: Value32, size: number): Value32 {
  setFlags(b, FlagKind.Sub + size, x, y);
  return b.sub(x, y);
}

function logical(b: X86Builder, result: Value32, size: number): Value32 {
  setFlags(b, FlagKind.Result, signExtend(b, result, size), 0);
  return result;
}

/** The flags of `total = x + y + carry in`, with the given result. */
function setCarryingFlags(
  b: X86Builder,
  x: Value32,
  y: Value32,
  total: Value32,
  result: Value32,
  size: number,
  keptCarry?: Value32,
): Value32 {
  const carries = b.or(b.and(x, y), b.and(b.or(x, y), b.xor(total, -1)));
  const carriesIn = b.xor(b.xor(x, y), total);
  const overflow = signBit(b, b.xor(carries, carriesIn), size);
  const flags = carryAndOverflow(b, keptCarry ?? signBit(b, carries, size), overflow);
  setFlags(
    b,
    FlagKind.Result,
    signExtend(b, result, size),
    b.or(flags, b.and(carriesIn, Flag.Adjust)),
  );
  return result;
}

function binary(operation: Operation): Semantics {
  return (b, { first, second }) => {
    const y = read(b, second);
    update(b, first, (x) => operation(b, x, y, first.size));
  };
}

export const add = binary(sum);
export const sub = binary(difference);
export const and = binary((b, x, y, size) => logical(b, b.and(x, y), size));
export const or = binary((b, x, y, size) => logical(b, b.or(x, y), size));
export const xor = binary((b, x, y, size) => logical(b, b.xor(x, y), size));

export const adc = binary((b, x, y, size) => {
  const total = b.add(b.add(x, y), b.condition(Condition.Below));
  return setCarryingFlags(b, x, y, total, total, size);
});

// x - y borrows exactly when result + y carries, so the flags are worked out as for that sum.
export const sbb = binary((b, x, y, size) => {
  const result = b.sub(b.sub(x, y), b.condition(Condition.Below));
  return setCarryingFlags(b, result, y, x, result, size);
});

export const inc: Semantics = (b, { first }) =>
  update(b, first, (x) => {
    const total = b.add(x, 1);
    const carry = b.condition(Condition.Below);
    if (first.size < 4) return setCarryingFlags(b, x, 1, total, total, first.size, carry);
    setFlags(b, FlagKind.Increment, total, carry);
    return total;
  });

export const dec: Semantics = (b, { first }) =>
  update(b, first, (x) => {
    const result = b.sub(x, 1);
    const carry = b.condition(Condition.Below);
    if (first.size < 4) return setCarryingFlags(b, result, 1, x, result, first.size, carry);
    setFlags(b, FlagKind.Decrement, result, carry);
    return result;
  });

export const cmp: Semantics = (b, { first, second }) => {
  difference(b, read(b, first), read(b, second), first.size);
};

export const test: Semantics = (b, { first, second }) => {
  logical(b, b.and(read(b, first), read(b, second)), first.size);
};

export const neg: Semantics = (b, { first }) =>
  update(b, first, (x) => difference(b, 0, x, first.size));

export const not: Semantics = (b, { first }) => update(b, first, (x) => b.xor(x, -1));

export const xadd: Semantics = (b, { first, second }) =>
  update(b, first, (x) => {
    const total = sum(b, x, read(b, second), first.size);
    write(b, second, x);
    return total;
  });

export const cmpxchg: Semantics = (b, { first, second }) => {
  const { size } = first;
  const expected = readRegister(b, Word.Eax, size);
  const replacement = read(b, second);
  update(b, first, (old) => {
    difference(b, expected, old, size);
    writeRegister(b, Word.Eax, size, old);
    return b.select(b.equal(expected, old), replacement, old);
  });
};

import { signExtend, truncate } from '../bits';
import { helper } from '../builder';
import { Condition, replaceFlags, writeZeroFlag } from '../flags';
import type { Semantics } from '../instruction';
import { Flag, Word } from '../state';
import { traceStackSwitch, writeAndTrace } from '../tracing';
import { AH, offsetOf, read, readRegister, update, write, writeRegister } from './operands';

export const nop: Semantics = () => undefined;

/** This serves `movzx` too, since reading an operand zero-extends it. */
export const mov: Semantics = (b, { first, second }) =>
  writeAndTrace(b, first, read(b, second), second);

export const movsx: Semantics = (b, { first, second }) =>
  write(b, first, signExtend(b, read(b, second), second.size));

export const lea: Semantics = (b, { first, second }) => write(b, first, offsetOf(b, second));

export const xchg: Semantics = (b, { first, second }) => {
  const other = read(b, second);
  let taken = other;
  update(b, first, (old) => {
    write(b, second, (taken = old));
    return other;
  });
  traceStackSwitch(b, first, second, taken);
  traceStackSwitch(b, second, first, other);
};

export const cmov: Semantics = (b, { opcode, first, second }) =>
  write(b, first, b.select(b.condition(opcode & 15), read(b, second), read(b, first)));

export const setcc: Semantics = (b, { opcode, first }) => write(b, first, b.condition(opcode & 15));

export const bswap: Semantics = (b, { first }) => {
  const x = read(b, first);
  const pairs = b.or(b.shl(b.and(x, 0x00ff00ff), 8), b.and(b.shr(x, 8), 0x00ff00ff));
  write(b, first, b.or(b.shl(pairs, 16), b.shr(pairs, 16)));
};

export const xlat: Semantics = (b, { segment, addressSize }) => {
  const offset = b.add(b.get(Word.Ebx), readRegister(b, Word.Eax, 1));
  writeRegister(b, Word.Eax, 1, b.load(segment, truncate(b, offset, addressSize), 1));
};

const compareAndExchange8 = helper('registers', (executor, segment, offset, atomic) => {
  const { state, mmu, interpreter: b } = executor;
  const address = executor.linear(segment, offset, 8, true);
  mmu.checkWritable(address, 8, executor.user);
  const low = mmu.read(address, 4, executor.user);
  const high = mmu.read((address + 4) | 0, 4, executor.user);
  const same = low === state[Word.Eax] && high === state[Word.Edx];
  b.modify(segment, offset, 4, () => (same ? state[Word.Ebx] : low), atomic !== 0);
  b.modify(segment, (offset + 4) | 0, 4, () => (same ? state[Word.Ecx] : high), atomic !== 0);
  writeZeroFlag(state, same);
  state[Word.Eax] = low;
  state[Word.Edx] = high;
});

export const cmpxchg8b: Semantics = (b, { first }) =>
  b.call(compareAndExchange8, first.segment, offsetOf(b, first), first.isAtomic ? 1 : 0);

const FLAGS_IN_AH = Flag.Arithmetic & ~Flag.Overflow;

export const lahf: Semantics = (b) =>
  writeRegister(b, AH, 1, b.or(b.arithmeticFlags(), Flag.AlwaysSet));
export const sahf: Semantics = (b) =>
  replaceFlags(b, FLAGS_IN_AH, b.and(readRegister(b, AH, 1), FLAGS_IN_AH));
export const clc: Semantics = (b) => replaceFlags(b, Flag.Carry, 0);
export const stc: Semantics = (b) => replaceFlags(b, Flag.Carry, Flag.Carry);
export const cmc: Semantics = (b) => replaceFlags(b, Flag.Carry, b.condition(Condition.Below + 1));
export const cld: Semantics = (b) => b.set(Word.Flags, b.and(b.get(Word.Flags), ~Flag.Direction));
export const std: Semantics = (b) => b.set(Word.Flags, b.or(b.get(Word.Flags), Flag.Direction));

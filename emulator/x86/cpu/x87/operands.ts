/** How x87 instructions reach the unit and memory. */

import { type Helper, helper, type HelperContext, type X86Builder } from '../builder';
import { Vector } from '../fault';
import type { Semantics } from '../instruction';
import { offsetOf } from '../semantics/operands';
import { Cr0, type Segment, Word } from '../state';
import {
  fromDouble,
  fromInteger,
  fromSingle,
  writeDouble,
  writeInteger,
  writeSingle,
} from './formats';
import type { Real } from './real';
import type { RoundingContext } from './rounding';
import { X87Unit } from './unit';

export interface MemoryType {
  readonly bytes: 2 | 4 | 8;
  read(into: Real, low: number, high: number): Real;
  write(env: RoundingContext, value: Real, words: Int32Array): void;
}

function integer(bytes: 2 | 4 | 8, read: MemoryType['read']): MemoryType {
  return { bytes, read, write: (env, x, words) => writeInteger(env, x, bytes * 8, words, 0) };
}

export const FLOAT32: MemoryType = {
  bytes: 4,
  read: fromSingle,
  write: (env, x, words) => writeSingle(env, x, words, 0),
};
export const FLOAT64: MemoryType = {
  bytes: 8,
  read: fromDouble,
  write: (env, x, words) => writeDouble(env, x, words, 0),
};
export const INT16 = integer(2, (x, low) => fromInteger(x, (low << 16) >> 16, (low << 16) >> 31));
export const INT32 = integer(4, (x, low) => fromInteger(x, low, low >> 31));
export const INT64 = integer(8, fromInteger);

/** All machines share this object, since it holds nothing from one instruction to the next. */
const unit = new X87Unit();

export type Step = (unit: X87Unit, first: number, second: number, executor: HelperContext) => void;

export function helperFor(step: Step, touches: Helper['touches'] = 'system'): Helper {
  return helper(touches, (executor, first, second) =>
    step(unit.begin(executor.state), first, second, executor),
  );
}

export function requireUnit(b: X86Builder): void {
  b.faultIf(b.and(b.get(Word.Cr0), Cr0.EmulateFpu | Cr0.TaskSwitched), Vector.NoFpu);
}

/** `step` is given the i of st(i). */
export function onRegister(step: Step, touches?: Helper['touches']): Semantics {
  const run = helperFor(step, touches);
  return (b, { modrm }) => {
    requireUnit(b);
    b.call(run, modrm & 7);
  };
}

/** `step` is given the operand's low and high words. */
export function onValue(bytes: 2 | 4 | 8, step: Step): Semantics {
  const run = helperFor(step);
  return (b, { first }) => {
    requireUnit(b);
    const offset = offsetOf(b, first);
    const low = b.load(first.segment, offset, bytes === 2 ? 2 : 4);
    b.call(run, low, bytes === 8 ? b.load(first.segment, b.add(offset, 4), 4) : 0);
  };
}

/** `step` is given the operand's segment and offset, for `loadWords` or `storeWords`. */
export function onAddress(step: Step): Semantics {
  const run = helperFor(step);
  return (b, { first }) => {
    requireUnit(b);
    b.call(run, first.segment, offsetOf(b, first));
  };
}

export function loadWords(
  executor: HelperContext,
  segment: Segment,
  offset: number,
  bytes: number,
  words: Int32Array,
): void {
  for (let done = 0; done < bytes; done += 4) {
    words[done >> 2] = executor.interpreter.load(
      segment,
      (offset + done) | 0,
      bytes - done < 4 ? 2 : 4,
    );
  }
}

/** Stores all of them or, if that would fault, none. */
export function storeWords(
  executor: HelperContext,
  segment: Segment,
  offset: number,
  bytes: number,
  words: Int32Array,
): void {
  if (bytes > 4)
    executor.mmu.checkWritable(executor.linear(segment, offset, bytes, true), bytes, executor.user);
  for (let done = 0; done < bytes; done += 4) {
    executor.interpreter.store(
      segment,
      (offset + done) | 0,
      bytes - done < 4 ? 2 : 4,
      words[done >> 2],
    );
  }
}

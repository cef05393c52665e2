import type { AccessSize } from '../board-contract';
import type { Executor } from './executor';
import type { Vector } from './fault';
import type { Operand } from './instruction';
import type { Segment, Word } from './state';

/** A value that is not known until compiled code runs. */
export interface Symbolic {
  readonly op: string;
}

/** 32 bits. In the interpreter every value is a number, always signed. */
export type Value = number | Symbolic;

/** A far jump may change the privilege. */
export type JumpRole = 'call' | 'return' | 'far';

/** Shifts take their count modulo 32, and comparisons give 0 or 1. */
export interface Arithmetic {
  add(a: Value, b: Value): Value;
  sub(a: Value, b: Value): Value;
  mul(a: Value, b: Value): Value;
  mulHighUnsigned(a: Value, b: Value): Value;
  mulHighSigned(a: Value, b: Value): Value;
  /** Unsigned `high:low / divisor`, where `high` is below `divisor`. */
  divide(high: Value, low: Value, divisor: Value): Value;
  and(a: Value, b: Value): Value;
  or(a: Value, b: Value): Value;
  xor(a: Value, b: Value): Value;
  shl(a: Value, count: Value): Value;
  shr(a: Value, count: Value): Value;
  sar(a: Value, count: Value): Value;
  equal(a: Value, b: Value): Value;
  below(a: Value, b: Value): Value;
  less(a: Value, b: Value): Value;
  select(condition: Value, ifSet: Value, ifZero: Value): Value;
  countOnes(a: Value): Value;
  leadingZeros(a: Value): Value;
}

/**
 * What each instruction is described against: the interpreter does as it is told, and the JIT
 * writes it down. A description makes every access and check that can fault before its first
 * `set`, which is all that precise exceptions need.
 */
export interface Builder extends Arithmetic {
  /** EIP of this instruction and of the one after it. */
  readonly here: number;
  readonly next: number;
  readonly privilege: number;
  readonly stackSize: 2 | 4;

  /** The same as `next + distance` and `operand.value`, but one handler serves for any of them. */
  beyond(distance: Value): Value;
  immediate(operand: Operand): Value;

  get(word: Word): Value;
  set(word: Word, value: Value): void;
  /** These two read the flags as the instruction found them, so they come before it sets any. */
  condition(code: number): Value;
  arithmeticFlags(): Value;

  /** Zero-extends. */
  load(segment: Segment, offset: Value, size: AccessSize): Value;
  store(segment: Segment, offset: Value, size: AccessSize, value: Value): void;
  /** Faults as a write would before it calls `change`, which may therefore `set`. */
  modify(segment: Segment, offset: Value, size: AccessSize, change: (old: Value) => Value): void;

  /** By linear address, as the CPU itself reaches its tables. */
  loadAsKernel(address: Value, size: AccessSize): Value;
  storeAsKernel(address: Value, size: AccessSize, value: Value): void;

  /**
   * For what seldom varies at one instruction, such as a descriptor. The description can then
   * decide by it, and throw faults, as plain code. The JIT compiles for the values that the
   * interpreter saw, and checks that they are so, which reduces `int` to a few comparisons.
   */
  known(value: Value): number;
  faultIf(condition: Value, vector: Vector): void;
  /** If `delayed`, the next instruction still runs before any interrupt. */
  mayEnableInterrupts(delayed: Value): void;
  jump(target: Value, role?: JumpRole): void;
  branch(condition: Value, target: Value): void;
  /** A helper sees none of this instruction's `set`s. */
  call(helper: Helper, a?: Value, b?: Value, c?: Value): void;
  /** Where the `jump` helper that was just called most often goes. */
  expect(target: number): void;
}

/** Ordinary code for the parts of an instruction that are rare or intricate. */
export interface Helper {
  /**
   * - `system`: leaves the general registers and arithmetic flags alone.
   * - `registers`: may use them.
   * - `jump`: may use them, and always sets EIP.
   */
  readonly touches: 'system' | 'registers' | 'jump';
  run(executor: Executor, a: number, b: number, c: number): void;
}

export function helper(touches: Helper['touches'], run: Helper['run']): Helper {
  return { touches, run };
}

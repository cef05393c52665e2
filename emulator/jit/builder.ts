import type { AccessSize } from '../memory/layout';

/** A value that is not known until compiled code runs. */
export interface Symbolic {
  readonly op: string;
}

/** A value of 32 bits. In an interpreter it is always a signed number. */
export type Value32 = number | Symbolic;

/** A far jump is one that may change the privilege. */
export type JumpRole = 'call' | 'return' | 'far';

/** Shifts take their count modulo 32, and comparisons give 0 or 1. */
export interface Arithmetic {
  add(a: Value32, b: Value32): Value32;
  sub(a: Value32, b: Value32): Value32;
  mul(a: Value32, b: Value32): Value32;
  mulHighUnsigned(a: Value32, b: Value32): Value32;
  mulHighSigned(a: Value32, b: Value32): Value32;
  /** Unsigned `high:low / divisor`, where `high` is below `divisor`. */
  divide(high: Value32, low: Value32, divisor: Value32): Value32;
  and(a: Value32, b: Value32): Value32;
  or(a: Value32, b: Value32): Value32;
  xor(a: Value32, b: Value32): Value32;
  shl(a: Value32, count: Value32): Value32;
  shr(a: Value32, count: Value32): Value32;
  sar(a: Value32, count: Value32): Value32;
  equal(a: Value32, b: Value32): Value32;
  below(a: Value32, b: Value32): Value32;
  less(a: Value32, b: Value32): Value32;
  select(condition: Value32, ifSet: Value32, ifZero: Value32): Value32;
  countOnes(a: Value32): Value32;
  leadingZeros(a: Value32): Value32;
}

/** Asks for an access to be recorded in the kernel's trace. */
export interface TracedAccess {
  /** See `TraceField.Header`. */
  readonly header: Value32;
  /** It is left out if any of these is zero. They are tried in order, and most often one is. */
  readonly conditions: readonly Value32[];
}

/**
 * What each instruction is described against, once for both engines: an interpreter does each
 * thing at once, and the JIT writes it down. A description makes every access and check that can
 * fault before its first `set`, which is all that precise exceptions need. Each instruction set
 * extends this with what only it has.
 */
export interface InstructionBuilder extends Arithmetic {
  /** The addresses of this instruction and of the one after it. */
  readonly here: number;
  readonly next: number;

  /** Gives `next + distance`, in a way that lets one handler serve at any address. */
  beyond(distance: Value32): Value32;

  /** These reach the CPU's state, by the index of a 32-bit word. */
  get(word: number): Value32;
  set(word: number, value: Value32): void;

  /** These reach memory through the page tables, with a user's rights or the kernel's. */
  loadVirtual(address: Value32, size: AccessSize, user: boolean): Value32;
  storeVirtual(address: Value32, size: AccessSize, user: boolean, value: Value32): void;
  /** Faults as a write would before it calls `change`, which may therefore `set`. */
  modifyVirtual(
    address: Value32,
    size: AccessSize,
    user: boolean,
    change: (old: Value32) => Value32,
  ): void;

  /**
   * Turns a value that seldom varies at one instruction into a number. The description can then
   * decide by it, and throw faults, as plain code. The JIT compiles for the values that the
   * interpreter saw, and checks that they are still so, which reduces a trap to a few comparisons.
   */
  known(value: Value32): number;
  /** The cause is the instruction set's own number for the exception. */
  faultIf(condition: Value32, cause: number): void;
  jump(target: Value32, role?: JumpRole): void;
  branch(condition: Value32, target: Value32): void;
  /** A helper sees none of this instruction's `set`s. */
  call(helper: CpuHelper, a?: Value32, b?: Value32, c?: Value32): void;
  /** Says where the `jump` helper that was just called most often goes. */
  expect(target: number): void;
}

/** Ordinary code for the parts of an instruction that are rare or intricate. */
export interface CpuHelper<Context = unknown> {
  /**
   * - `system`: leaves alone the words that compiled code keeps in locals.
   * - `registers`: may use them.
   * - `jump`: may use them, and always sets the program counter.
   */
  readonly touches: 'system' | 'registers' | 'jump';
  /** The context is the CPU that is running the instruction. */
  run(context: Context, a: number, b: number, c: number): void;
}

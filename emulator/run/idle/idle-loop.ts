import { Page } from '../../memory/layout';
import type { Journal } from '../../memory/mmu';
import type { Executor } from '../executor';

/**
 * How many nanoseconds a CPU may skip before its loop is checked again. Skipping cannot go on for
 * ever, since a change to the loop's code or page tables goes unnoticed, and since a breakpoint in
 * the loop should be hit soon.
 */
export const IDLE_LOOP_LIFETIME = 200_000_000;

/** A loop that was found to change nothing. */
export interface IdleLoop {
  /** The CPU's state at the start of each iteration. */
  readonly state: Int32Array;
  /** The page that the stack pointer is in then. */
  readonly stackPage: number;
  /** Pairs of a physical address and the word that the loop reads there. */
  readonly inputs: readonly number[];
  /** The length of one iteration. */
  readonly steps: number;
  /** The time at which it must be checked again. */
  readonly expiry: number;
  /** How often a `LoopRecheck` has put that time off. */
  readonly renewals: number;
}

/**
 * The loop that a CPU is idle in, or `busy` if it is doing work, or undefined if it is too soon.
 */
export type IdleVerdict = IdleLoop | 'busy' | undefined;

/** Watches a running CPU for some steps, to find out whether it is in an idle loop. */
export interface IdleCheck {
  /** `update` must be called each time that the CPU reaches this instruction. */
  readonly stopAddress: number | undefined;
  /** It must also be called within this many steps, and whenever the CPU enables interrupts. */
  readonly stepsToGo: number;
  /** If there is one, it must hear of every access to RAM. */
  readonly journal: Journal | undefined;
  /** The CPU has taken this many more steps. Calls beyond the required ones change no verdict. */
  update(steps: number): IdleVerdict;
  clone(): IdleCheck;
}

export function stackPageOf(executor: Executor): number {
  return executor.stackPointer >>> Page.Shift;
}

export function isAtStartOf({ state, inputs }: IdleLoop, executor: Executor): boolean {
  return executor.isInState(state) && executor.mmu.ram.holds(inputs);
}

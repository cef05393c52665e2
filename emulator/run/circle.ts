import type { Executor } from '../x86/cpu/executor';
import { readEflags } from '../x86/cpu/flags';
import { isFlagWord, Word } from '../x86/cpu/state';
import type { Journal } from '../memory/mmu';

/** Code and page tables are not watched, and a breakpoint in the loop should be hit soon. */
export const CIRCLE_LIFETIME = 200_000_000;

/** A loop that was found to change nothing. */
export interface Circle {
  readonly state: Int32Array;
  /** Pairs of a physical address and the word that the loop read there. */
  readonly inputs: readonly number[];
  /** Once round. */
  readonly steps: number;
  readonly until: number;
  /** The lifetimes that it has been given by a `Lap`. */
  readonly renewals: number;
}

/** Follows a CPU for some steps, to see whether it is going round in a circle. */
export interface Follower {
  /** It is to be judged whenever it gets here. */
  readonly stopAddress: number | undefined;
  /** And after this many steps, and whenever it enables interrupts. */
  readonly stepsToGo: number;
  readonly journal: Journal | undefined;
  /** Judging it at other moments too makes no difference. */
  judge(steps: number): Circle | 'busy' | undefined;
  clone(): Follower;
}

/** An interrupt and the return from it keep the flags, but not the form that they are held in. */
function isSameState(a: Int32Array, b: Int32Array): boolean {
  if (a[Word.Eip] !== b[Word.Eip]) return false;
  let sameFlagWords = true;
  for (let word = 0; word < Word.Count; word++) {
    if (a[word] === b[word]) continue;
    if (!isFlagWord(word)) return false;
    sameFlagWords = false;
  }
  return sameFlagWords || readEflags(a) === readEflags(b);
}

export function isAtStartOf({ state, inputs }: Circle, executor: Executor): boolean {
  return isSameState(state, executor.state) && executor.mmu.ram.holds(inputs);
}

import type { Executor } from '../executor';
import { type IdleCheck, type IdleLoop, isAtStartOf, stackPageOf } from './idle-loop';
import { LoopRecheck } from './loop-recheck';
import { LoopSearch } from './loop-search';

/** Checking a busy CPU is wasted work, so the nanoseconds between checks double, up to a limit. */
const MIN_BACKOFF = 16_000;
const MAX_BACKOFF = 64_000_000;
/** A CPU that is back on the stack where it was last idle gets this many checks out of turn. */
const MAX_EARLY_CHECKS = 4;
const MAX_LOOPS = 8;
/**
 * After this many rechecks a loop is searched for anew. A recheck would miss a change to its code
 * that kept its length and its registers the same.
 */
const MAX_RENEWALS = 15;

/** The idle loops that one CPU has been found in, and when it is next worth checking. */
export class IdleHistory {
  /** The CPU is to be checked as soon as it accepts interrupts, when it should hold no spinlock. */
  suspected = false;
  /** The latest comes first. */
  private loops: readonly IdleLoop[] = [];
  private nextCheck = 0;
  private backoff = MIN_BACKOFF;
  private earlyChecks = 0;

  /** The loop that the CPU is in, while it is parked. */
  get latestLoop(): IdleLoop {
    return this.loops[0];
  }

  clone(): IdleHistory {
    return Object.assign(new IdleHistory(), this);
  }

  /** Asked at the start of a turn. */
  isWorthChecking(executor: Executor): boolean {
    const onIdleStack =
      this.loops.length > 0 && stackPageOf(executor) === this.latestLoop.stackPage;
    if (!onIdleStack) this.earlyChecks = 0;
    return executor.now >= this.nextCheck || (onIdleStack && this.earlyChecks++ < MAX_EARLY_CHECKS);
  }

  /** The known loop, expired or not, whose start the CPU is at. */
  find(executor: Executor): IdleLoop | undefined {
    for (const loop of this.loops) if (isAtStartOf(loop, executor)) return loop;
    return undefined;
  }

  /** Gives the loop that the CPU is known to be in, or else a check that can find out. */
  examine(executor: Executor): IdleLoop | IdleCheck {
    this.suspected = false;
    const known = this.find(executor);
    if (!known) return new LoopSearch(executor);
    if (known.expiry > executor.now) return known;
    this.loops = this.loops.filter((other) => other !== known);
    return known.renewals < MAX_RENEWALS
      ? new LoopRecheck(executor, known)
      : new LoopSearch(executor);
  }

  foundIdle(loop: IdleLoop, now: number): void {
    if (loop !== this.latestLoop) {
      const others = this.loops.filter((other) => other !== loop);
      this.loops = [loop, ...others.slice(0, MAX_LOOPS - 1)];
    }
    this.backoff = MIN_BACKOFF;
    this.nextCheck = now;
    this.earlyChecks = 0;
  }

  foundBusy(now: number): void {
    this.backoff = Math.min(this.backoff * 2, MAX_BACKOFF);
    this.nextCheck = now + this.backoff;
  }

  forgetLoops(): void {
    this.loops = [];
  }
}

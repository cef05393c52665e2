/**
 * A CPU that comes back to the same state, with what it read as it was, is only waiting. It can sit
 * out its turns until an interrupt comes or something that it read has changed. To the guest that
 * is no more than a slow CPU, so a wrong guess costs time and nothing else.
 */

import type { Executor } from '../x86/cpu/executor';
import { Word } from '../x86/cpu/state';
import { Page } from '../memory/layout';
import { type Circle, type Follower, isAtStartOf } from './circle';
import { Lap } from './lap';
import { Probe } from './probe';

const MIN_BACKOFF = 16_000;
const MAX_BACKOFF = 64_000_000;
const MAX_FAMILIAR_MISSES = 4;
const MAX_CIRCLES = 8;
/** A lap would miss a change of code that left it as long, and with the same registers at its end. */
const MAX_RENEWALS = 15;

const stackPage = (state: Int32Array): number => state[Word.Esp] >>> Page.Shift;

/** What has been learnt of one CPU's waiting. */
export class Waiting {
  /** It is to be looked at as soon as it accepts interrupts, when it is likely to hold no lock. */
  suspected = false;
  /** The latest first. A CPU that waits is in that one. */
  private circles: readonly Circle[] = [];
  /** Probing a busy CPU is wasted work, so it is done less and less often. */
  private nextProbe = 0;
  private backoff = MIN_BACKOFF;
  private familiarMisses = 0;

  get circle(): Circle {
    return this.circles[0];
  }

  clone(): Waiting {
    return Object.assign(new Waiting(), this);
  }

  /** At the start of a turn. One that is back on the stack where it last waited is likely idle. */
  isWorthALook({ state, now }: Executor): boolean {
    const familiar = this.circles.length > 0 && stackPage(state) === stackPage(this.circle.state);
    if (!familiar) this.familiarMisses = 0;
    return now >= this.nextProbe || (familiar && this.familiarMisses++ < MAX_FAMILIAR_MISSES);
  }

  /** Whether it is in a circle that has been seen before, expired or not. */
  recognises(executor: Executor): boolean {
    return this.find(executor) !== undefined;
  }

  /** Gives the circle that it is known to be in, or else what can find out. */
  look(executor: Executor): Circle | Follower {
    this.suspected = false;
    const known = this.find(executor);
    if (!known) return new Probe(executor);
    if (known.until > executor.now) return known;
    this.circles = this.circles.filter((other) => other !== known);
    return known.renewals < MAX_RENEWALS ? new Lap(executor, known) : new Probe(executor);
  }

  foundWaiting(circle: Circle, now: number): void {
    if (circle !== this.circle) {
      const others = this.circles.filter((other) => other !== circle);
      this.circles = [circle, ...others.slice(0, MAX_CIRCLES - 1)];
    }
    this.backoff = MIN_BACKOFF;
    this.nextProbe = now;
    this.familiarMisses = 0;
  }

  foundBusy(now: number): void {
    this.backoff = Math.min(this.backoff * 2, MAX_BACKOFF);
    this.nextProbe = now + this.backoff;
  }

  /** The guest was changed from outside. */
  forget(): void {
    this.circles = [];
  }

  private find(executor: Executor): Circle | undefined {
    for (const circle of this.circles) if (isAtStartOf(circle, executor)) return circle;
    return undefined;
  }
}

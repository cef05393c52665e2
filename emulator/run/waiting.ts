/**
 * A CPU that comes back to the same state, with what it read as it was, is only waiting. It can sit
 * out its turns until an interrupt comes or something that it read has changed. To the guest that
 * is no more than a slow CPU, so a wrong guess costs time and nothing else.
 */

import type { Core } from '../cpu/core';
import { readEflags } from '../cpu/flags';
import { isFlagWord, Word } from '../cpu/state';
import { Page } from '../memory/layout';

const MIN_BACKOFF = 16_000;
const MAX_BACKOFF = 64_000_000;
const MAX_FAMILIAR_MISSES = 4;
const MAX_CIRCLES = 8;
/** Code and page tables are not watched, and a breakpoint in the loop should be hit soon. */
const CIRCLE_LIFETIME = 200_000_000;

/** A loop that was found to change nothing. */
export interface Circle {
  readonly state: Int32Array;
  /** Pairs of a physical address and the word that the loop read there. */
  readonly inputs: readonly number[];
  readonly until: number;
}

/** An interrupt and the return from it keep the flags, but not the form that they are held in. */
function isSameState(a: Int32Array, b: Int32Array): boolean {
  if (a[Word.Eip] !== b[Word.Eip]) return false;
  for (let word = 0; word < Word.Count; word++)
    if (a[word] !== b[word] && !isFlagWord(word)) return false;
  return readEflags(a) === readEflags(b);
}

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
  isWorthALook({ state, now }: Core): boolean {
    const familiar = this.circles.length > 0 && stackPage(state) === stackPage(this.circle.state);
    if (!familiar) this.familiarMisses = 0;
    return now >= this.nextProbe || (familiar && this.familiarMisses++ < MAX_FAMILIAR_MISSES);
  }

  /** Whether it is in a circle that has been seen before, which saves probing it again. */
  recognise(core: Core): boolean {
    const known = this.circles.find(
      ({ state, inputs, until }) =>
        until > core.now && isSameState(state, core.state) && core.mmu.ram.holds(inputs),
    );
    if (known) this.enter(known, core.now);
    return known !== undefined;
  }

  foundWaiting(core: Core, inputs: readonly number[]): void {
    const state = core.state.slice(0, Word.Count);
    this.enter({ state, inputs, until: core.now + CIRCLE_LIFETIME }, core.now);
  }

  foundBusy(now: number): void {
    this.backoff = Math.min(this.backoff * 2, MAX_BACKOFF);
    this.nextProbe = now + this.backoff;
  }

  /** The guest was changed from outside. */
  forget(): void {
    this.circles = [];
  }

  private enter(circle: Circle, now: number): void {
    if (circle !== this.circle) {
      const others = this.circles.filter((other) => other !== circle);
      this.circles = [circle, ...others.slice(0, MAX_CIRCLES - 1)];
    }
    this.backoff = MIN_BACKOFF;
    this.nextProbe = now;
    this.familiarMisses = 0;
  }
}

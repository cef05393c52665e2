/**
 * A CPU that comes back to the same state, with memory as it was, is only waiting. It can sit out
 * its turns until an interrupt comes or something that it read has changed. To the guest that is
 * no more than a slow CPU, so a wrong guess costs time and nothing else.
 */

import type { Core } from '../cpu/core';
import { Flag, Word } from '../cpu/state';
import { Page } from '../memory/layout';
import type { Journal } from '../memory/mmu';
import type { Ram } from '../memory/ram';

/** Enough for an unoptimised scheduler to scan its process table a few times. */
const MAX_STEPS = 12_000;
/** A scan may pass the same instruction once for each of 64 processes before it starts over. */
const MAX_REVISITS = 80;
const MIN_BACKOFF = 16_000;
const MAX_BACKOFF = 16_000_000;
const MAX_FAMILIAR_MISSES = 4;
/** A page table or device that we did not watch may have changed, so nobody waits for ever. */
export const MAX_WAIT = 10_000_000;

export interface WaitState {
  /** While it waits: pairs of a physical address and the word that the loop read there. */
  reads: Int32Array;
  until: number;
  /** Probing a busy CPU is wasted work, so it is done less and less often. */
  nextProbe: number;
  backoff: number;
  /** The stack page on which it last waited. A CPU that is back there has likely run out of work. */
  familiarStack: number;
  familiarMisses: number;
}

export function initialWaitState(): WaitState {
  return {
    reads: new Int32Array(),
    until: 0,
    nextProbe: 0,
    backoff: MIN_BACKOFF,
    familiarStack: -1,
    familiarMisses: 0,
  };
}

export function isWorthProbing(wait: WaitState, core: Core): boolean {
  const familiar = core.state[Word.Esp] >>> Page.Shift === wait.familiarStack;
  if (!familiar) wait.familiarMisses = 0;
  return core.now >= wait.nextProbe || (familiar && wait.familiarMisses++ < MAX_FAMILIAR_MISSES);
}

export function readsHaveChanged({ reads }: WaitState, ram: Ram): boolean {
  for (let i = 0; i < reads.length; i += 2)
    if (ram.peekWord(reads[i]) !== reads[i + 1]) return true;
  return false;
}

/** Follows a CPU step by step, to see whether it is going round in a circle. */
export class Probe implements Journal {
  private steps = 0;
  private revisits = 0;
  private anchor: Int32Array;
  /** Each word that was accessed since the anchor, as it was then. */
  private words = new Map<number, number>();
  private changedMemory = false;

  constructor(private readonly core: Core) {
    this.anchor = core.state.slice(0, Word.Count);
  }

  clone(): Probe {
    return Object.assign(new Probe(this.core), this, { words: new Map(this.words) });
  }

  note(address: number, size: number, written: number | undefined): void {
    const { ram } = this.core.mmu;
    for (let word = address & ~3; word < address + size; word += 4) {
      if (!this.words.has(word)) this.words.set(word, ram.peekWord(word));
    }
    if (written === undefined || this.changedMemory) return;
    const old = ram.peekWord(address & ~3) >> ((address & 3) * 8);
    this.changedMemory = (address & 3) + size > 4 || (old ^ written) << (32 - size * 8) !== 0;
  }

  /** After each step. */
  judge(): 'waiting' | 'busy' | undefined {
    const { core, anchor } = this;
    const { state } = core;
    if (core.busy || ++this.steps > MAX_STEPS) return 'busy';
    // With interrupts off it may hold a lock, and must not be left to sleep on it.
    const anchoredOpen =
      (anchor[Word.Flags] & Flag.Interrupt) !== 0 && anchor[Word.InterruptShadow] === 0;
    if (!anchoredOpen && core.acceptsInterrupts) return this.moveAnchor();

    if (state[Word.Eip] === anchor[Word.Eip]) {
      if (anchor.every((word, i) => word === state[i])) {
        if (anchoredOpen ? this.memoryIsAsItWas() : !this.changedMemory) return 'waiting';
        // The first time round may have tidied the stack.
        this.revisits += MAX_REVISITS / 2;
        this.moveAnchor();
      }
      if (++this.revisits > MAX_REVISITS + 1) return 'busy';
    } else if (this.revisits === 0 && this.steps % (MAX_STEPS / 4) === 0) {
      // The anchor was on the way into the loop.
      this.moveAnchor();
    }
    return undefined;
  }

  conclude(wait: WaitState, waiting: boolean): void {
    const { now, state } = this.core;
    wait.backoff = waiting ? MIN_BACKOFF : Math.min(wait.backoff * 2, MAX_BACKOFF);
    wait.nextProbe = waiting ? now : now + wait.backoff;
    if (!waiting) return;
    wait.reads = new Int32Array(this.words.size * 2);
    let length = 0;
    for (const [address, word] of this.words) {
      wait.reads[length++] = address;
      wait.reads[length++] = word;
    }
    wait.until = now + MAX_WAIT;
    wait.familiarStack = state[Word.Esp] >>> Page.Shift;
    wait.familiarMisses = 0;
  }

  private moveAnchor(): undefined {
    this.anchor = this.core.state.slice(0, Word.Count);
    this.words.clear();
    this.changedMemory = false;
  }

  private memoryIsAsItWas(): boolean {
    const { ram } = this.core.mmu;
    for (const [address, word] of this.words) if (ram.peekWord(address) !== word) return false;
    return true;
  }
}

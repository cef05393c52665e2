import type { Core } from '../cpu/core';
import { Flag, Word } from '../cpu/state';
import type { Journal } from '../memory/mmu';

/** Enough for an unoptimised scheduler to scan its process table a few times. */
const MAX_STEPS = 12_000;
/** A scan may pass the same instruction once for each of 64 processes before it starts over. */
const MAX_REVISITS = 80;

/** Follows a CPU step by step, to see whether it is going round in a circle. */
export class Probe implements Journal {
  /** The words that were read since the anchor before they were written, each before its value. */
  inputs: number[] = [];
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
    return Object.assign(new Probe(this.core), this, {
      words: new Map(this.words),
      inputs: [...this.inputs],
    });
  }

  note(address: number, size: number, written: number | undefined): void {
    const { ram } = this.core.mmu;
    for (let word = address & ~3; word < address + size; word += 4) {
      if (this.words.has(word)) continue;
      const value = ram.peekWord(word);
      this.words.set(word, value);
      if (written === undefined || word !== address || size < 4) this.inputs.push(word, value);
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
        if (anchoredOpen ? this.inputsAreAsTheyWere() : !this.changedMemory) return 'waiting';
        // The first time round may have tidied the stack.
        this.revisits += MAX_REVISITS / 2;
        this.moveAnchor();
      } else if (this.revisits === 0) {
        // Or the registers.
        this.moveAnchor();
      }
      if (++this.revisits > MAX_REVISITS + 2) return 'busy';
    } else if (this.revisits === 0 && this.steps % (MAX_STEPS / 4) === 0) {
      // The anchor was on the way into the loop.
      this.moveAnchor();
    }
    return undefined;
  }

  private moveAnchor(): undefined {
    this.anchor = this.core.state.slice(0, Word.Count);
    this.words.clear();
    this.inputs = [];
    this.changedMemory = false;
  }

  /** Then the next time round would do just what this one did. */
  private inputsAreAsTheyWere(): boolean {
    return this.core.mmu.ram.holds(this.inputs);
  }
}

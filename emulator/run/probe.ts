import type { Executor } from '../x86/cpu/executor';
import { Flag, Word } from '../x86/cpu/state';
import { keepShape } from '../keep-shape';
import type { Journal } from '../memory/mmu';
import { type Circle, CIRCLE_LIFETIME, type Follower } from './circle';

/** Enough for an unoptimised scheduler to scan its process table a few times. */
const MAX_STEPS = 12_000;
/** A scan may pass the same instruction once for each of 64 processes before it starts over. */
const MAX_REVISITS = 80;

/** If the anchor has not been passed again in this many steps, it was on the way into the loop. */
const STEPS_PER_ANCHOR = MAX_STEPS / 4;

/**
 * Looks for a new circle. Most CPUs are in none, so accesses to memory are noted, which is slow,
 * only once the registers have come round.
 */
export class Probe implements Follower, Journal {
  private isNoting = false;
  /** The words that were read since the anchor before they were written, each before its value. */
  private inputs: number[] = [];
  private steps = 0;
  private stepsSinceAnchor = 0;
  private revisits = 0;
  private anchor: Int32Array;
  /** Each word that was accessed since the anchor, as it was then. */
  private words = new Map<number, number>();
  private changedMemory = false;

  constructor(private readonly executor: Executor) {
    this.anchor = executor.state.slice(0, Word.Count);
    keepShape(this);
  }

  get stopAddress(): number {
    return this.anchor[Word.Eip];
  }

  get stepsToGo(): number {
    return STEPS_PER_ANCHOR - (this.steps % STEPS_PER_ANCHOR);
  }

  get journal(): Journal | undefined {
    return this.isNoting ? this : undefined;
  }

  private get isAnchoredOpen(): boolean {
    const { anchor } = this;
    return (anchor[Word.Flags] & Flag.Interrupt) !== 0 && anchor[Word.InterruptShadow] === 0;
  }

  clone(): Probe {
    return Object.assign(new Probe(this.executor), this, {
      words: new Map(this.words),
      inputs: [...this.inputs],
    });
  }

  note(address: number, size: number, written: number | undefined): void {
    const { ram } = this.executor.mmu;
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

  judge(steps: number): Circle | 'busy' | undefined {
    const { executor, anchor, isAnchoredOpen } = this;
    const { state } = executor;
    this.stepsSinceAnchor += steps;
    if (executor.busy || (this.steps += steps) >= MAX_STEPS) return 'busy';
    // With interrupts off it may hold a lock, and must not be left to sleep on it.
    if (!isAnchoredOpen && executor.acceptsInterrupts) return this.moveAnchor();

    if (state[Word.Eip] === anchor[Word.Eip]) {
      if (anchor.every((word, i) => word === state[i])) {
        if (!this.isNoting) return this.startNoting();
        if (isAnchoredOpen ? this.inputsAreAsTheyWere() : !this.changedMemory) return this.circle();
        // The first time round may have tidied the stack.
        this.revisits += MAX_REVISITS / 2;
        this.moveAnchor();
      } else if (this.revisits === 0) {
        // Or the registers.
        this.moveAnchor();
      }
      if (++this.revisits > MAX_REVISITS + 2) return 'busy';
    } else if (this.revisits === 0 && this.steps % STEPS_PER_ANCHOR === 0) {
      this.moveAnchor();
    }
    return undefined;
  }

  private circle(): Circle {
    const { anchor: state, inputs, stepsSinceAnchor: steps } = this;
    return { state, inputs, steps, until: this.executor.now + CIRCLE_LIFETIME, renewals: 0 };
  }

  /** The count starts again, with the lap that has just ended as its first visit. */
  private startNoting(): undefined {
    this.isNoting = true;
    this.steps = this.stepsSinceAnchor = 0;
    this.revisits = 1;
  }

  private moveAnchor(): undefined {
    this.anchor = this.executor.state.slice(0, Word.Count);
    this.stepsSinceAnchor = 0;
    this.words.clear();
    this.inputs = [];
    this.changedMemory = false;
  }

  /** Then the next time round would do just what this one did. */
  private inputsAreAsTheyWere(): boolean {
    return this.executor.mmu.ram.holds(this.inputs);
  }
}

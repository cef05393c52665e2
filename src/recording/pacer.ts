import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Machine } from '../../emulator';
import { MILLISECOND, TICK } from '../guest';
import type { Typist } from './typist';

/** How far the guest may get ahead of the host, in ms. Fewer wake-ups make an idle guest cheap. */
const BUSY_LEAD = 10;
const IDLE_LEAD = 40;
/** Nobody is timing a shell that waits for a key, and the key itself ends the rest. */
const PROMPT_LEAD = 150;
/** A guest that has fallen further behind than this, in ms, does not race to catch up. */
const LONGEST_DEBT = 50;
/** Characters a millisecond. A terminal in an editor has no way to ask us to slow down. */
const OUTPUT_RATE = 250;

/** Holds guest time to the host's clock. It decides when the guest runs, never what it sees. */
export class Pacer {
  /** The host's time, in ms, at which the guest's clock would have read 0. */
  private origin = 0;
  /** When a terminal will have shown all the output so far. */
  private outputShownAt = 0;
  private interrupt?: () => void;
  private lastIdle = -Infinity;

  constructor(
    private readonly machine: Machine,
    private readonly typist: Typist,
  ) {
    // A replay is paced as the first run was, so this listens to the machine itself.
    machine.hooks.onRound(() => {
      if (machine.idle) this.lastIdle = machine.now;
    });
  }

  /** The guest has nothing to do but take its timer interrupts. */
  get idle(): boolean {
    return Math.abs(this.machine.now - this.lastIdle) < 2 * TICK;
  }

  /** Whether the guest is so far ahead of the host that it has to wait. */
  needsRest(): boolean {
    if (this.typist.isBusy) this.reset();
    const idleLead = this.typist.atPrompt ? PROMPT_LEAD : IDLE_LEAD;
    return this.lead > (this.idle ? idleLead : BUSY_LEAD);
  }

  /** Takes the guest to be on time now, and ends any rest. */
  reset(): void {
    this.origin -= this.lead;
    this.interrupt?.();
  }

  countOutput(characters: number): void {
    this.outputShownAt = Math.max(this.outputShownAt, performance.now()) + characters / OUTPUT_RATE;
  }

  /** Gives the event loop a turn, and waits for the host's clock to catch up. */
  async rest(): Promise<void> {
    if (this.lead < -LONGEST_DEBT) this.reset();
    const delay = Math.max(this.lead, this.outputShownAt - performance.now());
    if (delay < 1) return nextTurn();
    await new Promise<void>((resolve) => {
      const timer = setTimeout(resolve, delay);
      this.interrupt = () => {
        clearTimeout(timer);
        resolve();
      };
    });
    this.interrupt = undefined;
  }

  /** How far the guest is ahead of the host, in ms. */
  private get lead(): number {
    return this.machine.now / MILLISECOND - (performance.now() - this.origin);
  }
}

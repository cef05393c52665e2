import { setImmediate as nextTurn } from 'node:timers/promises';
import { MILLISECOND } from './time';

/** How far the guest may get ahead of the host, in ms. Fewer wake-ups make an idle guest cheap. */
export const BUSY_LEAD = 10;
export const IDLE_LEAD = 40;
/** Nobody is timing a shell that waits for a key, and the key itself ends the rest. */
export const PROMPT_LEAD = 150;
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

  constructor(private readonly guestTime: () => number) {}

  /** In ms. */
  get lead(): number {
    return this.guestTime() / MILLISECOND - (performance.now() - this.origin);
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
}

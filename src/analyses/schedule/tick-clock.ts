import { type Guest, TICK, watchTicks } from '../../guest';
import type { RunEvents } from '../../recording';
import { lastAtOrBelow } from '../../symbols';

/** A tick that comes late must not seem to have come on time. */
const ALMOST_ONE = 0.99999;
/** The first interrupt has waited for the kernel to finish booting, so it is off the beat. */
const FIRST_REGULAR_TICK = 2;
const TICKS_TO_MEASURE = 4;
/** The start of a tick before these is estimated from the oldest that is kept. */
const TICKS_KEPT = 100_000;

interface Tick {
  readonly count: number;
  readonly time: number;
  readonly position: number;
}

/** Tells the time in the kernel's own ticks, whatever rate it has given its timer. */
export class TickClock {
  private readonly readCount?: () => number;
  /** In nanoseconds. */
  private length = TICK;
  private first?: Tick;
  private readonly ticks: Tick[] = [{ count: 0, time: 0, position: 0 }];

  constructor(
    private readonly guest: Guest,
    events: RunEvents,
  ) {
    this.readCount = watchTicks(guest, events, (count) => this.ticked(count));
    events.onFutureDropped(({ position }) => (this.ticks.length = this.indexAt(position) + 1));
  }

  get now(): number {
    const { now, position } = this.guest.machine;
    if (!this.readCount) return now / TICK;
    const count = this.readCount();
    const latest = this.ticks[this.indexAt(position)];
    const began = latest.time - (latest.count - count) * this.length;
    return count + Math.min(Math.max((now - began) / this.length, 0), ALMOST_ONE);
  }

  private indexAt(position: number): number {
    return Math.max(
      lastAtOrBelow(this.ticks, position, (tick) => tick.position),
      0,
    );
  }

  private ticked(count: number): void {
    const { now, position } = this.guest.machine;
    const latest = { count, time: now, position };
    if (this.ticks.push(latest) > 2 * TICKS_KEPT) this.ticks.splice(0, TICKS_KEPT);
    if (latest.count === FIRST_REGULAR_TICK) this.first = latest;
    if (this.first && latest.count >= this.first.count + TICKS_TO_MEASURE) {
      this.length = (latest.time - this.first.time) / (latest.count - this.first.count);
    }
  }
}

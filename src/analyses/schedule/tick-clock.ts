import { readUnsigned } from '../../symbols';
import type { Guest } from '../../guest/guest';

/** Nanoseconds, for xv6's usual timer count. */
const USUAL_TICK = 10_000_000;
/** A tick that comes late must not seem to have come on time. */
const ALMOST_ONE = 0.99999;
/** The first interrupt has waited for the kernel to finish booting, so it is off the beat. */
const FIRST_REGULAR_TICK = 2;
const TICKS_TO_MEASURE = 4;

/** Tells the time in the kernel's own ticks, whatever rate it has given its timer. */
export class TickClock {
  private readonly address?: number;
  private length = USUAL_TICK;
  private first?: { readonly count: number; readonly time: number };
  private latest = { count: 0, time: 0 };

  constructor(private readonly guest: Guest) {
    const { kernel, kernelOffset } = guest.symbols;
    this.address = kernel?.symbols.named('ticks')?.address;
    if (this.address === undefined) return;
    guest.machine.hooks.addWatchpoint({
      address: this.address - kernelOffset,
      length: 4,
      access: 'write',
      onHit: () => (this.ticked(), false),
    });
  }

  get now(): number {
    const { now } = this.guest.machine;
    if (this.address === undefined) return now / USUAL_TICK;
    const count = this.count;
    // They differ after the machine has gone back in time.
    const began = this.latest.time - (this.latest.count - count) * this.length;
    return count + Math.min(Math.max((now - began) / this.length, 0), ALMOST_ONE);
  }

  private get count(): number {
    return readUnsigned(this.guest.kernelMemory, this.address ?? 0) ?? 0;
  }

  private ticked(): void {
    const latest = (this.latest = { count: this.count, time: this.guest.machine.now });
    if (latest.count === FIRST_REGULAR_TICK) this.first = latest;
    if (this.first && latest.count >= this.first.count + TICKS_TO_MEASURE) {
      this.length = (latest.time - this.first.time) / (latest.count - this.first.count);
    }
  }
}

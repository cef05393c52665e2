import type { Address } from '../../../../emulator';

/**
 * Happens-before between CPUs. A clock holds, for each CPU, the position before which all its
 * accesses are known to have happened, so positions serve as times and nothing needs to tick.
 *
 * CPUs are the unit, and not threads, since a switch of threads orders them anyway. So it is no
 * special case that one thread takes `ptable.lock` and another releases it.
 */
export class VectorClocks {
  /** The CPUs' clocks, and then one for each word that is accessed atomically. */
  private times: Float64Array;
  private readonly clocksOfWords = new Map<Address, number>();

  constructor(private readonly cpus: number) {
    this.times = new Float64Array(2 * cpus * cpus);
  }

  /** Whether what `other` did at a position is ordered before what `cpu` does now. */
  hasSeen(cpu: number, other: number, position: number): boolean {
    return cpu === other || position < this.times[cpu * this.cpus + other];
  }

  /**
   * The number of the clock for a word that is not known to have one. It may have been released
   * unnoticed, so it is taken to order everything so far.
   */
  clockFor(address: Address, position: number): number {
    const { cpus, clocksOfWords } = this;
    const clock = clocksOfWords.get(address) ?? cpus + clocksOfWords.size;
    clocksOfWords.set(address, clock);
    if (clock * cpus === this.times.length) {
      const grown = new Float64Array(2 * this.times.length);
      grown.set(this.times);
      this.times = grown;
    }
    this.times.fill(position, clock * cpus, (clock + 1) * cpus);
    return clock;
  }

  acquire(cpu: number, clock: number): void {
    this.join(cpu, clock);
  }

  /** `clock` can be another CPU's, for an order that no atomic word shows. */
  release(cpu: number, clock: number, position: number): void {
    this.times[cpu * this.cpus + cpu] = position;
    this.join(clock, cpu);
  }

  private join(into: number, from: number): void {
    const { cpus, times } = this;
    for (let i = 0; i < cpus; i++) {
      const time = times[from * cpus + i];
      if (time > times[into * cpus + i]) times[into * cpus + i] = time;
    }
  }
}

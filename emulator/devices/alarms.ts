import type { Clock, Timer } from './chip';

/** The clock that a board's chips share. It knows which of their timers is due first. */
export class Alarms implements Clock {
  /** When the first timer is due, or Infinity. */
  next = Infinity;
  private readonly timers: Timer[] = [];

  constructor(private readonly host: { now(): number; alarmSet(): void }) {}

  /** Timers that are due together fire in the order in which they were added. */
  add(...timers: Timer[]): void {
    this.timers.push(...timers);
  }

  now(): number {
    return this.host.now();
  }

  reschedule(): void {
    const before = this.next;
    this.findNext();
    if (this.next < before) this.host.alarmSet();
  }

  fireDue(): void {
    const now = this.host.now();
    if (now < this.next) return;
    for (const timer of this.timers) if (timer.due <= now) timer.fire(now);
    this.findNext();
  }

  /** Unlike `reschedule`, this does not tell the host, which suits restoring a checkpoint. */
  findNext(): void {
    let next = Infinity;
    for (const timer of this.timers) next = Math.min(next, timer.due);
    this.next = next;
  }
}

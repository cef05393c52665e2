/** A hundred instructions, at the usual rate. */
const NARROWEST = 1e-5;

/** In ticks. */
export interface Interval {
  readonly start: number;
  readonly end: number;
}

/** The stretch of time on show. Timelines that share one zoom and pan together. */
export class Viewport {
  start = 0;
  length = 1;
  private limits = { start: 0, end: 1 };
  private fitted = { start: 0, end: 1 };
  /** Until the user zooms or pans, it keeps up with a schedule that grows. */
  private following = true;
  private readonly listeners: (() => void)[] = [];

  get end(): number {
    return this.start + this.length;
  }

  onChange(listener: () => void): void {
    this.listeners.push(listener);
  }

  /** Fitting shows the part that is `busy`. */
  setLimits(all: Interval, busy = all): void {
    const margin = ({ start, end }: Interval): number => Math.max(end - start, 0.01) * 0.02;
    this.limits = { start: all.start, end: all.end + margin(all) };
    const start = Math.max(busy.start - margin(busy), all.start);
    this.fitted = { start, end: busy.end + margin(busy) };
    if (this.following) this.fit();
  }

  fit(): void {
    this.show(this.fitted.start, this.fitted.end - this.fitted.start);
    this.following = true;
  }

  /** Keeps the time `about` where it is. */
  zoom(factor: number, about = this.start + this.length / 2): void {
    const length = this.allowed(this.length / factor);
    this.show(about - ((about - this.start) * length) / this.length, length);
  }

  pan(ticks: number): void {
    this.show(this.start + ticks, this.length);
  }

  reveal(start: number, end: number): void {
    if (end < this.start || start > this.end) this.show(start - this.length / 2, this.length);
  }

  private allowed(length: number): number {
    return Math.max(Math.min(length, this.limits.end - this.limits.start), NARROWEST);
  }

  private show(start: number, length: number): void {
    this.following = false;
    this.length = this.allowed(length);
    this.start = Math.max(Math.min(start, this.limits.end - this.length), this.limits.start);
    for (const listener of this.listeners) listener();
  }
}

import type { Unsubscribe } from './machine';

/** Listeners may come and go while they are being called. */
export class Listeners<Args extends unknown[]> {
  private entries: readonly { listener: (...args: Args) => void }[] = [];

  get isEmpty(): boolean {
    return this.entries.length === 0;
  }

  add(listener: (...args: Args) => void): Unsubscribe {
    const entry = { listener };
    this.entries = [...this.entries, entry];
    return () => {
      this.entries = this.entries.filter((other) => other !== entry);
    };
  }

  emit(...args: Args): void {
    for (const { listener } of this.entries) listener(...args);
  }
}

import type { Unsubscribe } from '../../emulator';

/** Those who hear of a console's finished lines. */
export class LineListeners {
  private readonly listeners = new Set<(line: string) => void>();

  add(listener: (line: string) => void): Unsubscribe {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  emit(line: string): void {
    for (const listener of this.listeners) listener(line);
  }
}

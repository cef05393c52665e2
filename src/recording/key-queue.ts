import { CONTROL_D, ENTER } from '../console';

/** After this key, xv6 hands what was typed to its reader. */
export function endsLine(key: string): boolean {
  return key === ENTER || key === CONTROL_D;
}

/** Keys that wait their turn. */
export class KeyQueue {
  private keys: string[] = [];
  private next = 0;

  get length(): number {
    return this.keys.length - this.next;
  }

  add(keys: readonly string[]): void {
    if (this.next > this.length) {
      this.keys = this.keys.slice(this.next);
      this.next = 0;
    }
    for (const key of keys) this.keys.push(key);
  }

  take(): string {
    return this.keys[this.next++];
  }

  clear(): void {
    this.keys = [];
    this.next = 0;
  }

  /** Whether the first line, or all there is, takes at most `room` keys. */
  firstLineFits(room: number): boolean {
    return this.length <= room || this.keys.slice(this.next, this.next + room).some(endsLine);
  }
}

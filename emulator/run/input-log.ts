import type { Input, InputDevice } from '../machine';
import type { Board } from './board';

interface Moment {
  /** Rounds that have begun. Input reaches its device as the next one does. */
  readonly rounds: number;
  readonly position: number;
}

/** All that was sent to a device at one moment. */
interface Entry extends Moment {
  readonly device: InputDevice;
  /** Where its bytes end in the log. They begin where the previous entry's end. */
  end: number;
}

/**
 * Everything that came from outside, so that a run can be repeated from any checkpoint. It lasts as
 * long as the machine, and a pipe can fill it with millions of keys, so a key gets no object.
 */
export class InputLog implements Input {
  /** How many entries have reached their device. */
  delivered = 0;
  private readonly entries: Entry[] = [];
  private bytes = new Uint8Array(256);

  constructor(
    private readonly board: Board,
    private readonly present: () => Moment,
  ) {}

  get isOnItsWay(): boolean {
    return this.arrived() > this.delivered;
  }

  send(device: InputDevice, bytes: readonly number[]): void {
    this.discardFuture();
    const { entries } = this;
    const start = this.startOf(entries.length);
    const end = start + bytes.length;
    if (end > this.bytes.length) {
      const old = this.bytes;
      this.bytes = new Uint8Array(2 * end);
      this.bytes.set(old);
    }
    this.bytes.set(bytes, start);
    const { rounds, position } = this.present();
    const last = entries.at(-1);
    if (last?.rounds === rounds && last.position === position && last.device === device)
      last.end = end;
    else entries.push({ rounds, position, device, end });
  }

  pending(device: InputDevice): number {
    let count = this.board.pendingInput(device);
    for (let index = this.delivered, end = this.arrived(); index < end; index++) {
      const entry = this.entries[index];
      if (entry.device === device) count += entry.end - this.startOf(index);
    }
    return count;
  }

  discardFuture(): void {
    this.entries.length = this.arrived();
  }

  /** Hands the devices what has been sent so far. It is called just before a round begins. */
  deliver(): void {
    for (const count = this.arrived(); this.delivered < count; this.delivered++) {
      const { device, end } = this.entries[this.delivered];
      this.board.receiveInput(device, [...this.bytes.subarray(this.startOf(this.delivered), end)]);
    }
  }

  private startOf(index: number): number {
    return index === 0 ? 0 : this.entries[index - 1].end;
  }

  /** How many entries lie in the past. */
  private arrived(): number {
    const { entries } = this;
    let count = this.delivered;
    if (count >= entries.length) return entries.length;
    const { rounds, position } = this.present();
    while (
      count < entries.length &&
      entries[count].rounds <= rounds &&
      entries[count].position <= position
    )
      count++;
    return count;
  }
}

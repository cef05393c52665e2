import type { Board } from '../board-contract';
import type { Input, InputDevice } from '../machine';

interface Moment {
  /** Rounds that have begun. Input reaches its device as the next one does. */
  readonly rounds: number;
  readonly position: number;
}

interface Entry extends Moment {
  readonly device: InputDevice;
  readonly bytes: readonly number[];
}

/** Everything that came from outside, so that a run can be repeated from any checkpoint. */
export class InputLog implements Input {
  /** How many entries have reached their device. */
  delivered = 0;
  private readonly entries: Entry[] = [];

  constructor(
    private readonly board: Board,
    private readonly present: () => Moment,
  ) {}

  get isOnItsWay(): boolean {
    return this.arrived() > this.delivered;
  }

  send(device: InputDevice, bytes: readonly number[]): void {
    this.discardFuture();
    this.entries.push({ ...this.present(), device, bytes: [...bytes] });
  }

  pending(device: InputDevice): number {
    return this.entries
      .slice(this.delivered, this.arrived())
      .reduce(
        (sum, entry) => sum + (entry.device === device ? entry.bytes.length : 0),
        this.board.pendingInput(device),
      );
  }

  discardFuture(): void {
    this.entries.length = this.arrived();
  }

  /** Just before a round begins. */
  deliver(): void {
    for (const end = this.arrived(); this.delivered < end; this.delivered++) {
      const { device, bytes } = this.entries[this.delivered];
      this.board.receiveInput(device, bytes);
    }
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

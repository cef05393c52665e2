import type { Recording } from '../../recording';

/**
 * A finding is noticed a little after it happens, and the debugger sets the machine back to show it.
 * The user has not asked to be in the past. So until the machine has caught up, what was printed is
 * not printed again, and keys wait, since they would drop the finding along with the future.
 */
export class CatchUp {
  /** The positions that are being run for a second time. */
  stretch?: { readonly from: number; readonly to: number; readonly holdsKeys: boolean };
  private keys = '';

  constructor(private readonly recording: Recording) {
    recording.events.onFutureDropped(() => (this.stretch = undefined));
  }

  get repeating(): boolean {
    const { position } = this.recording.machine;
    return (
      this.stretch !== undefined && position >= this.stretch.from && position <= this.stretch.to
    );
  }

  get holdsKeys(): boolean {
    return this.repeating && this.recording.inThePast && Boolean(this.stretch?.holdsKeys);
  }

  /** The machine has caught up, and `end` is due. */
  get isOver(): boolean {
    if (!this.stretch && this.keys === '') return false;
    const { machine, inThePast } = this.recording;
    return machine.position > (this.stretch?.to ?? 0) && (this.stretch !== undefined || !inThePast);
  }

  /** For a machine that is being set back to `from`, and has been as far as `to`. */
  setBack(from: number, to: number): void {
    this.stretch = { from, to, holdsKeys: true };
  }

  /** For a machine that will come back to where it is, and call the breakpoints there again. */
  repeatHere(): void {
    const { position } = this.recording.machine;
    if (!this.repeating) this.stretch = { from: position, to: position, holdsKeys: false };
  }

  end(): void {
    this.stretch = undefined;
    if (!this.recording.inThePast) this.type('');
  }

  type(data: string): void {
    this.keys += data;
    if (this.keys === '' || this.holdsKeys) return;
    const { keys } = this;
    this.keys = '';
    this.recording.type(keys);
  }
}

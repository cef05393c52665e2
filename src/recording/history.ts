import type { Machine, RunLimits, Stop, Unsubscribe } from '../../emulator/machine';
import type { Runtime, RuntimeCheckpoint } from '.';

/** Host milliseconds of running between checkpoints, and so the most that a step back replays. */
const INTERVAL_MS = 40;
/** Where checkpoints are dear they are spaced out, to take no more than this share of the time. */
const MAX_COST_SHARE = 0.035;
/** A gap between checkpoints may be this fraction of its distance from the present. */
const MAX_RELATIVE_GAP = 0.3;
/** Leaves room, under 512 MB, for a new checkpoint in which all of xv6's 224 MB have changed. */
const HISTORY_BUDGET_BYTES = 280 * 1024 * 1024;

interface Moment {
  readonly position: number;
  readonly checkpoint: RuntimeCheckpoint;
  /** The user changed the machine here. Replaying would not repeat that, so it is restored. */
  readonly edited: boolean;
}

/**
 * The run so far, as checkpoints from which any position can be replayed. They thin out with their
 * distance from the machine's position, so their number grows with the logarithm of the run's
 * length. Thinning costs only time: the first checkpoint stays, and with it the whole run.
 */
export class History {
  /** Whether the machine's breakpoints on its next instruction have been called already. */
  atBreakpoint = false;
  /** The most that checkpoints were seen to hold. Near the budget, each new one is seen. */
  peakBytes = 0;
  private readonly machine: Machine;
  /** In order of position. */
  private moments: Moment[] = [];
  /** No less than `retainedBytes`, which takes longer to work out than a checkpoint to take. */
  private boundOnBytes = 0;
  private sinceCheckpointMs = 0;
  private intervalMs = INTERVAL_MS;
  private readonly jumpListeners = new Set<() => void>();

  constructor(
    private readonly runtime: Runtime,
    private readonly budget = HISTORY_BUDGET_BYTES,
  ) {
    this.machine = runtime.machine;
    this.record();
  }

  /** The earliest position that can be reached. */
  get start(): number {
    return this.moments[0].position;
  }

  get retainedBytes(): number {
    return this.machine.retainedBytes(this.moments.map(({ checkpoint }) => checkpoint.machine));
  }

  /** The position of the last checkpoint before this one. */
  checkpointBefore(position: number): number | undefined {
    return this.moments.findLast((moment) => moment.position < position)?.position;
  }

  /** Called when the machine has changed without running: it was put back, or edited. */
  onJump(listener: () => void): Unsubscribe {
    this.jumpListeners.add(listener);
    return () => this.jumpListeners.delete(listener);
  }

  /** As `machine.run`, but it may give `time` early. */
  run(limits: RunLimits): Stop {
    const { machine } = this;
    const { position = Infinity } = limits;
    const from = machine.position;
    const edit = this.moments.find((moment) => moment.edited && moment.position > from);
    const began = performance.now();
    const stop = machine.run({
      ...limits,
      position: Math.min(position, edit?.position ?? Infinity),
    });
    this.sinceCheckpointMs += performance.now() - began;
    this.atBreakpoint =
      stop.reason === 'breakpoint' || (this.atBreakpoint && machine.position === from);

    if (machine.position === edit?.position) this.restore(edit);
    else if (this.sinceCheckpointMs > this.intervalMs) this.record();
    const early =
      stop.reason === 'requested' || (stop.reason === 'position' && machine.position < position);
    return early ? { reason: 'time' } : stop;
  }

  /** Puts the machine where running on reaches `position` soonest. */
  rewindFor(position: number): void {
    const best = this.moments.findLast((moment) => moment.position <= position) ?? this.moments[0];
    const here = this.machine.position;
    if (here >= position || here < best.position) this.restore(best);
  }

  record(edited = false): void {
    const { position } = this.machine;
    const same = this.moments.find((moment) => moment.position === position);
    this.sinceCheckpointMs = 0;
    if (same && !edited) return;
    if (edited) for (const listener of this.jumpListeners) listener();
    const began = performance.now();
    const moment = { position, checkpoint: this.runtime.checkpoint(), edited };
    this.moments = [...this.moments.filter((other) => other !== same), moment].sort(
      (a, b) => a.position - b.position,
    );
    while (this.dropLeastUseful(MAX_RELATIVE_GAP));
    this.boundOnBytes += this.machine.retainedBytes([moment.checkpoint.machine]);
    if (this.boundOnBytes > this.budget) this.keepToBudget();
    const affordable = (performance.now() - began) / MAX_COST_SHARE;
    this.intervalMs = Math.max(INTERVAL_MS, (3 * this.intervalMs + affordable) / 4);
  }

  /** Makes this moment the end of the run. */
  discardFuture(): void {
    const { position, now } = this.machine;
    this.moments = this.moments.filter(
      (moment, index) =>
        index === 0 ||
        moment.position < position ||
        (moment.position === position && moment.checkpoint.machine.now <= now),
    );
    this.runtime.discardFuture();
  }

  private restore(moment: Moment): void {
    this.runtime.restore(moment.checkpoint);
    this.atBreakpoint = false;
    this.sinceCheckpointMs = 0;
    for (const listener of this.jumpListeners) listener();
  }

  private keepToBudget(): void {
    let bytes = this.retainedBytes;
    this.peakBytes = Math.max(this.peakBytes, bytes);
    for (; this.moments.length > 1 && bytes > this.budget; bytes = this.retainedBytes) {
      // When only edits are left to drop, the start of the run must go with them.
      if (!this.dropLeastUseful(Infinity)) this.moments.shift();
    }
    this.boundOnBytes = bytes;
  }

  /** Drops the checkpoint that leaves the smallest gap for its distance, if that is under `limit`. */
  private dropLeastUseful(limit: number): boolean {
    const { position } = this.machine;
    let victim: number | undefined;
    for (let i = 1; i < this.moments.length - 1; i++) {
      const [from, to] = [this.moments[i - 1].position, this.moments[i + 1].position];
      const relativeGap = (to - from) / Math.max(position - to, from - position, 1);
      if (relativeGap < limit && !this.moments[i].edited) [victim, limit] = [i, relativeGap];
    }
    if (victim !== undefined) this.moments.splice(victim, 1);
    return victim !== undefined;
  }
}

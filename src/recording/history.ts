import type { Checkpoint, Machine, Unsubscribe } from '../../emulator';
import type { GuestConsole } from '../console';
import type { RunMoment, Present } from './present';

interface Spacing {
  /** Host milliseconds of running between checkpoints, and so the most that a step back replays. */
  readonly intervalMs: number;
  /** Where checkpoints are dear they are spaced out, to take no more than this share of the time. */
  readonly maxCostShare: number;
}

const FOR_STEPPING: Spacing = { intervalMs: 40, maxCostShare: 0.035 };
const FOR_DIAGNOSIS: Spacing = { intervalMs: 600, maxCostShare: 0.01 };
/** A gap between checkpoints may be this fraction of its distance from the present. */
const MAX_RELATIVE_GAP = 0.3;
/** Leaves room, under 512 MB, for a new checkpoint in which all of xv6's 224 MB have changed. */
const HISTORY_BUDGET_BYTES = 280 * 1024 * 1024;

/** All that is needed to put a run back to one moment. */
export interface RunCheckpoint {
  readonly moment: RunMoment;
  readonly machine: Checkpoint;
  readonly restoreConsole: () => void;
}

interface Entry {
  readonly position: number;
  readonly checkpoint: RunCheckpoint;
  /** The user changed the machine here. Replaying would not repeat that, so it is restored. */
  readonly edited: boolean;
}

/**
 * The run so far, as checkpoints from which any position can be replayed. The one taken at power-on
 * is enough for that, and others only save time. They thin out with their distance from the
 * machine's position, so their number grows with the logarithm of the run's length.
 */
export class History {
  /** The most that checkpoints were seen to hold. Near the budget, each new one is seen. */
  peakBytes = 0;
  /** In order of position. */
  private entries: Entry[];
  private budget = Infinity;
  /** No less than `retainedBytes`, which takes longer to work out than a checkpoint to take. */
  private boundOnBytes = 0;
  private sinceCheckpointMs = 0;
  private intervalMs = Infinity;
  private spacing = FOR_STEPPING;
  private readonly jumpListeners = new Set<() => void>();
  private readonly editListeners = new Set<() => void>();

  constructor(
    private readonly machine: Machine,
    private readonly console: GuestConsole,
    private readonly present: Present,
  ) {
    this.entries = [{ position: machine.position, checkpoint: this.checkpoint(), edited: false }];
  }

  /** The earliest position that can be reached. */
  get start(): number {
    return this.entries[0].position;
  }

  get retainedBytes(): number {
    return this.machine.retainedBytes(this.entries.map(({ checkpoint }) => checkpoint.machine));
  }

  /** From now on, checkpoints are taken as the machine runs, so that going back is quick. */
  checkpointRegularly(budget = HISTORY_BUDGET_BYTES): void {
    this.startCheckpointing(FOR_STEPPING, budget);
  }

  /** Takes only enough of them for a crash to be explained without replaying the whole run. */
  checkpointSparsely(): void {
    this.startCheckpointing(FOR_DIAGNOSIS, HISTORY_BUDGET_BYTES);
  }

  /** The position of the last checkpoint before this one. */
  checkpointBefore(position: number): number | undefined {
    return this.entries.findLast((entry) => entry.position < position)?.position;
  }

  /** Called when the machine has changed without running: it was put back, or edited. */
  onJump(listener: () => void): Unsubscribe {
    this.jumpListeners.add(listener);
    return () => this.jumpListeners.delete(listener);
  }

  /** Called when a replay has reached an edit, and has made it again. */
  onEditReplayed(listener: () => void): Unsubscribe {
    this.editListeners.add(listener);
    return () => this.editListeners.delete(listener);
  }

  /** A checkpoint for the caller to keep. It is good until a future that includes it is dropped. */
  checkpoint(): RunCheckpoint {
    return {
      moment: this.present.here,
      machine: this.machine.checkpoint(),
      restoreConsole: this.console.checkpoint(),
    };
  }

  restore(checkpoint: RunCheckpoint): void {
    this.present.jumpTo(checkpoint.moment);
    this.machine.restore(checkpoint.machine);
    checkpoint.restoreConsole();
    this.sinceCheckpointMs = 0;
    for (const listener of this.jumpListeners) listener();
  }

  /** Puts the machine where running on reaches `position` soonest. */
  rewindFor(position: number): void {
    const best = this.entries.findLast((entry) => entry.position <= position) ?? this.entries[0];
    const here = this.machine.position;
    if (here >= position || here < best.position) this.restore(best.checkpoint);
  }

  /** The position of the first edit ahead of the machine, where the run loop has to stop. */
  get nextEdit(): number {
    const { position } = this.machine;
    const edit = this.entries.find((entry) => entry.edited && entry.position > position);
    return edit?.position ?? Infinity;
  }

  /** For the run loop, when it has reached `nextEdit`. */
  replayEdit(): void {
    this.rewindFor(this.machine.position);
    for (const listener of this.editListeners) listener();
  }

  /** For the run loop, when the machine has run for so many host milliseconds. */
  ranFor(milliseconds: number): void {
    this.sinceCheckpointMs += milliseconds;
    if (this.sinceCheckpointMs > this.intervalMs) this.addCheckpoint();
  }

  addCheckpoint(): void {
    const { position } = this.machine;
    this.sinceCheckpointMs = 0;
    if (!this.entries.some((entry) => entry.position === position)) this.add(false);
  }

  addEdit(): void {
    this.sinceCheckpointMs = 0;
    for (const listener of this.jumpListeners) listener();
    this.add(true);
  }

  /** Forgets the checkpoints that lie after a moment. */
  cutAt({ position, rounds }: RunMoment): void {
    this.entries = this.entries.filter(
      (entry, index) =>
        index === 0 ||
        entry.position < position ||
        (entry.position === position && entry.checkpoint.moment.rounds <= rounds),
    );
  }

  private startCheckpointing(spacing: Spacing, budget: number): void {
    this.spacing = spacing;
    this.budget = budget;
    this.intervalMs = spacing.intervalMs;
    this.boundOnBytes = this.retainedBytes;
  }

  private add(edited: boolean): void {
    const { position } = this.machine;
    const began = performance.now();
    const entry = { position, checkpoint: this.checkpoint(), edited };
    const others = this.entries.filter((other) => other.position !== position);
    this.entries = [...others, entry].sort((a, b) => a.position - b.position);
    while (this.dropLeastUseful(MAX_RELATIVE_GAP));
    this.boundOnBytes += this.machine.retainedBytes([entry.checkpoint.machine]);
    if (this.boundOnBytes > this.budget) this.keepToBudget();
    if (this.intervalMs === Infinity) return;
    const affordable = (performance.now() - began) / this.spacing.maxCostShare;
    this.intervalMs = Math.max(this.spacing.intervalMs, (3 * this.intervalMs + affordable) / 4);
  }

  private keepToBudget(): void {
    let bytes = this.retainedBytes;
    this.peakBytes = Math.max(this.peakBytes, bytes);
    for (; this.entries.length > 1 && bytes > this.budget; bytes = this.retainedBytes) {
      // When only edits are left to drop, the start of the run must go with them.
      if (!this.dropLeastUseful(Infinity)) this.entries.shift();
    }
    this.boundOnBytes = bytes;
  }

  /** Drops the checkpoint that leaves the smallest gap for its distance, if that is under `limit`. */
  private dropLeastUseful(limit: number): boolean {
    const { position } = this.machine;
    let victim: number | undefined;
    for (let i = 1; i < this.entries.length - 1; i++) {
      const [from, to] = [this.entries[i - 1].position, this.entries[i + 1].position];
      const relativeGap = (to - from) / Math.max(position - to, from - position, 1);
      if (relativeGap < limit && !this.entries[i].edited) [victim, limit] = [i, relativeGap];
    }
    if (victim !== undefined) this.entries.splice(victim, 1);
    return victim !== undefined;
  }
}

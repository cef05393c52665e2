import type { Cpu, Machine, Stop } from '../../emulator';
import type { History, RunCheckpoint } from './history';
import type { Past, Stretch } from './past';
import type { EventFeed, RunEvents } from './run-events';
import type { RunGoal } from './run-loop';

/**
 * On the way to where a search begins, checkpoints are left this many steps before it. What is
 * sought is mostly very near, and then neither this search nor the next has far to replay.
 */
const CHECKPOINT_DISTANCES = [2 ** 25, 2 ** 21, 2 ** 16, 2 ** 11];

/** What a visit needs of its recording. */
export interface VisitedRun {
  readonly machine: Machine;
  readonly history: History;
  skipTo(position: number, until?: () => boolean): Promise<void>;
  runBlocking(goal: RunGoal): Stop | undefined;
  openFeed(): EventFeed;
}

export class PastVisit implements Past {
  readonly end: number;
  private readonly origin: RunCheckpoint;

  constructor(private readonly run: VisitedRun) {
    this.end = run.machine.position;
    this.origin = run.history.checkpoint();
  }

  get start(): number {
    return this.run.history.start;
  }

  async seek(position: number): Promise<void> {
    const { history, machine } = this.run;
    if (position >= this.end) return this.returnToEnd();
    if (position !== machine.position) history.rewindFor(position);
    await this.run.skipTo(position);
  }

  step(cpu: Cpu): boolean {
    for (;;) {
      const stop = this.run.runBlocking({ position: this.end, stepCpu: cpu.index });
      if (stop?.reason === 'breakpoint') continue;
      // A watchpoint stops the run once its step is complete.
      if (stop?.reason !== 'step' && stop?.reason !== 'watchpoint') return false;
      if (stop.cpu === cpu) return true;
    }
  }

  bookmark(): void {
    this.run.history.addCheckpoint();
  }

  returnToEnd(): void {
    this.run.history.restore(this.origin);
  }

  async replay(
    { from = this.start, to = this.end }: Stretch,
    subscribe: (events: RunEvents) => void,
    until?: () => boolean,
  ): Promise<void> {
    const { history } = this.run;
    const end = Math.min(to, this.end);
    const start = Math.min(from, end);
    // Even a machine that is there already is put back, so that its breakpoints are called again.
    history.rewindFor(start);
    await this.run.skipTo(start);
    const feed = this.run.openFeed();
    const stopFollowingEdits = history.onEditReplayed(() => feed.announceEdit());
    try {
      subscribe(feed);
      await this.run.skipTo(end, until);
    } finally {
      stopFollowingEdits();
      feed.close();
    }
  }

  async findLast<T>(
    { from = this.start, to = this.end }: Stretch,
    subscribe: (events: RunEvents, found: (item: T) => void) => void,
  ): Promise<T | undefined> {
    const { history } = this.run;
    let end = Math.min(to, this.end);
    for (const distance of CHECKPOINT_DISTANCES) {
      const gap = end - (history.checkpointBefore(end) ?? end);
      if (gap < 4 * distance) continue;
      await this.seek(end - distance);
      history.addCheckpoint();
    }

    let last: T | undefined;
    while (last === undefined && end > Math.max(from, this.start)) {
      const start = Math.max(from, history.checkpointBefore(end) ?? this.start);
      await this.replay({ from: start, to: end }, (events) =>
        subscribe(events, (item) => (last = item)),
      );
      end = start;
    }
    return last;
  }
}

import { type Change, TIME_OF, type Times } from './model';

/** Three changes make a turn, so at least 100,000 turns are always kept. */
const CAPACITY = 600_000;

function addTimes(changes: readonly Change[], totals: Map<number, Times>): Map<number, Change> {
  const latest = new Map<number, Change>();
  for (const change of changes) {
    const { pid, at } = change;
    const before = latest.get(pid);
    if (!totals.has(pid)) totals.set(pid, { ready: 0, run: 0, sleep: 0 });
    if (before && before.state !== 'exited') {
      totals.get(pid)![TIME_OF[before.state]] += at - before.at;
    }
    latest.set(pid, change);
  }
  return latest;
}

/** The changes of a run, in bounded memory. Of those that it forgets, it keeps the sums. */
export class ChangeLog {
  changes: Change[] = [];
  /** Goes up whenever changes are removed or corrected, so that a reader knows to start again. */
  edition = 0;
  /** Nothing is forgotten from this time on. */
  start = 0;
  private readonly forgotten = new Map<number, Times>();
  /** The position of the latest change that a reader has. */
  private readUpTo = -1;

  constructor(private readonly capacity = CAPACITY) {}

  add(change: Change): void {
    if (this.changes.push(change) < this.capacity) return;
    const older = this.changes.splice(0, this.capacity / 2);
    const alive = [...addTimes(older, this.forgotten).values()]
      .filter(({ state }) => state !== 'exited')
      .sort((a, b) => a.position - b.position);
    this.start = this.changes[0].at;
    this.changes.unshift(...alive);
    this.edition++;
  }

  readFrom(index: number): Change[] {
    this.readUpTo = this.changes.at(-1)?.position ?? -1;
    return this.changes.slice(index);
  }

  /** Gives this priority to all of a process's changes from a position on. */
  correctPriority(pid: number, since: number, priority: number | undefined): void {
    const { changes } = this;
    for (let i = changes.length - 1; i >= 0 && changes[i].position >= since; i--) {
      if (changes[i].pid === pid) changes[i] = { ...changes[i], priority };
    }
    if (since <= this.readUpTo) this.edition++;
  }

  /** Removes what happened after a position. */
  cut(position: number): void {
    this.changes = this.upTo(position);
    this.edition++;
  }

  /** Each process's times as they stood at a moment, given by both its position and its time. */
  timesAt(position: number, now: number): Map<number, Times> {
    const totals = new Map([...this.forgotten].map(([pid, times]) => [pid, { ...times }]));
    for (const { pid, state, at } of addTimes(this.upTo(position), totals).values()) {
      if (state !== 'exited') totals.get(pid)![TIME_OF[state]] += Math.max(now - at, 0);
    }
    return totals;
  }

  private upTo(position: number): Change[] {
    const end = this.changes.findLastIndex((change) => change.position <= position) + 1;
    return end === this.changes.length ? this.changes : this.changes.slice(0, end);
  }
}

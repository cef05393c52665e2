/**
 * A schedule as plain data. Pages load this file too, so it imports nothing.
 *
 * Times are in ticks. The whole part is the kernel's own `ticks`, and the fraction is how much of
 * that tick had passed.
 */

export type LiveState = 'ready' | 'running' | 'sleeping';

/** `quantum` is the timer's doing, and `preempted` that of any other interrupt. */
export type TurnEnd = 'quantum' | 'preempted' | 'yield' | 'sleep' | 'exit';

/** A process entered a state, or got another priority in the same one. */
export interface Change {
  readonly pid: number;
  readonly state: LiveState | 'exited';
  readonly at: number;
  /** The machine's position just after the write, which names the moment exactly. */
  readonly position: number;
  /** The CPU that made the change, and so for `running` the one that runs the process. */
  readonly cpu: number;
  /** Absent if `struct proc` has no such member. */
  readonly priority?: number;
  /** Present if the process was running until now. */
  readonly ends?: TurnEnd;
}

export interface TracedProcess {
  readonly pid: number;
  /** The latest that it had. */
  readonly name: string;
  readonly parent?: number;
}

export interface Schedule {
  readonly cpus: number;
  readonly start: number;
  readonly end: number;
  readonly processes: readonly TracedProcess[];
  /** In the order in which they happened. */
  readonly changes: readonly Change[];
}

/** A stretch of time that one process spent in one state. */
export interface Span {
  readonly pid: number;
  readonly state: LiveState;
  readonly start: number;
  /** Infinity while it lasts. */
  end: number;
  readonly position: number;
  readonly cpu: number;
  /** At its start. */
  readonly priority?: number;
  ends?: TurnEnd;
}

export interface Lane {
  readonly spans: Span[];
  /** The changes that gave the process another priority. */
  readonly priorities: Change[];
  last: Change;
}

export interface Times {
  ready: number;
  run: number;
  sleep: number;
}

export const TIME_OF = { ready: 'ready', running: 'run', sleeping: 'sleep' } as const;

/** Changes, sorted into spans for each process and each CPU. */
export class Lanes {
  readonly byPid = new Map<number, Lane>();
  /** Turns, by the CPU's index. */
  readonly byCpu: Span[][] = [];

  constructor(changes: readonly Change[] = []) {
    for (const change of changes) this.add(change);
  }

  add(change: Change): void {
    const { pid, state, at, position, cpu, priority } = change;
    const lane = this.byPid.get(pid) ?? { spans: [], priorities: [], last: change };
    this.byPid.set(pid, lane);
    if (priority !== lane.last.priority) lane.priorities.push(change);
    lane.last = change;

    const open = lane.spans.at(-1);
    if (open?.end === Infinity) {
      if (open.state === state) return;
      open.end = at;
      open.ends = change.ends;
    }
    if (state === 'exited') return;
    const span: Span = { pid, state, start: at, end: Infinity, position, cpu, priority };
    lane.spans.push(span);
    if (state === 'running') (this.byCpu[cpu] ??= []).push(span);
  }

  spansOf(pid: number): readonly Span[] {
    return this.byPid.get(pid)?.spans ?? [];
  }

  turnsOf(pid: number): Span[] {
    return this.spansOf(pid).filter(({ state }) => state === 'running');
  }
}

/** With `Math.floor` as `clock`, gives what a kernel counts that looks once a tick. */
export function timesOf(
  spans: readonly Span[],
  until: number,
  clock: (time: number) => number = (time) => time,
): Times {
  const times = { ready: 0, run: 0, sleep: 0 };
  for (const { state, start, end } of spans) {
    if (start < until) times[TIME_OF[state]] += clock(Math.min(end, until)) - clock(start);
  }
  return times;
}

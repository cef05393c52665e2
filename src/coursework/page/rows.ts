import {
  type Change,
  Lanes,
  type Schedule,
  type Span,
  type TracedProcess,
} from '../../analyses/schedule/model';
import type { Interval } from './viewport';

/** A lane of the timeline: a CPU's turns, or a process's life. */
export interface TimelineRow {
  readonly label: string;
  readonly isCpu: boolean;
  readonly spans: readonly Span[];
  readonly priorities: readonly Change[];
}

const INIT_PID = 1;
/** In ticks. A longer wait at the prompt is a person's, and not that of a list of commands. */
const PAUSE_AT_PROMPT = 20;

const ENDINGS = {
  quantum: 'the timer ended its quantum',
  preempted: 'an interrupt took the CPU from it',
  yield: 'it yielded',
  sleep: 'it went to sleep',
  exit: 'it exited',
} as const;

/** The index of the first item that `isPast`, in a list in which all later ones are too. */
export function firstPast<T>(items: readonly T[], isPast: (item: T) => boolean): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (isPast(items[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** The index of the span that is closest to a time, or -1 in an empty row. */
export function nearestSpan({ spans }: TimelineRow, at: number): number {
  const index = Math.min(
    firstPast(spans, ({ end }) => end > at),
    spans.length - 1,
  );
  return index > 0 && at - spans[index - 1].end < spans[index].start - at ? index - 1 : index;
}

/** Before a process is there, the priority that it will start with. */
export function priorityAt(
  { isCpu, priorities, spans }: TimelineRow,
  time: number,
): number | undefined {
  if (isCpu) return undefined;
  return (priorities[firstPast(priorities, ({ at }) => at > time) - 1] ?? spans.at(0))?.priority;
}

/** A schedule that can grow, as rows. */
export class Rows {
  list: TimelineRow[] = [];
  start = 0;
  end = 0;
  /** From the latest command that was waited for, until everyone has gone to sleep. */
  busy: Interval = { start: 0, end: 0 };
  private readonly lanes = new Lanes();
  private readonly processes = new Map<number, TracedProcess>();

  /** `origin` is taken off every time. */
  add({ changes, processes, cpus, start, end }: Schedule, origin = 0): void {
    const { lanes } = this;
    for (const change of changes) lanes.add({ ...change, at: change.at - origin });
    for (const process of processes) this.processes.set(process.pid, process);
    [this.start, this.end] = [Math.max(start - origin, 0), end - origin];

    const cpuRows = Array.from({ length: cpus }, (_, cpu): TimelineRow => {
      return { label: `CPU ${cpu}`, isCpu: true, spans: lanes.byCpu[cpu] ?? [], priorities: [] };
    });
    const processRows = [...lanes.byPid]
      .sort(([a], [b]) => a - b)
      .map(([pid, { spans, priorities }]): TimelineRow => {
        return { label: `${pid} ${this.nameOf(pid)}`, isCpu: false, spans, priorities };
      });
    this.list = [...cpuRows, ...processRows];
    const lastTurns = cpuRows.map(({ spans }) => spans.at(-1)?.end ?? 0);
    const busyFrom = Math.max(this.lastPauseEnd(), this.start);
    // The latest command may not have had a turn yet.
    this.busy = { start: busyFrom, end: Math.min(Math.max(...lastTurns, busyFrom), this.end) };
  }

  describe(span: Span): string {
    const { pid, state, cpu, start, ends } = span;
    const end = Math.min(span.end, this.end);
    const digits = end - start < 0.1 ? 4 : 2;
    const [from, to, length] = [start, end, end - start].map((time) => time.toFixed(digits));
    const later = this.lanes.byPid.get(pid)?.priorities ?? [];
    const first = firstPast(later, ({ at }) => at > start);
    const changes = later.slice(first, first + 3).filter(({ at }) => at <= end);
    const priorities = [span, ...changes].map(({ priority }) => priority).join(' → ');
    return [
      `${this.nameOf(pid)} (pid ${pid}) ${state}${state === 'running' ? ` on CPU ${cpu}` : ''}`,
      ` for ${length} ticks, from ${from} to ${to}`,
      span.priority === undefined ? '' : `, priority ${priorities}`,
      ends ? `; ${ENDINGS[ends]}.` : '.',
    ].join('');
  }

  private nameOf(pid: number): string {
    return this.processes.get(pid)?.name ?? '';
  }

  /** The birth of the latest command that came after a pause. Commands are init's grandchildren. */
  private lastPauseEnd(): number {
    const parentOf = (pid = 0): number | undefined => this.processes.get(pid)?.parent;
    let [pauseEnd, promptSince] = [0, 0];
    for (const [pid, { spans }] of this.lanes.byPid) {
      if (parentOf(parentOf(pid)) !== INIT_PID || spans.length === 0) continue;
      if (spans[0].start - promptSince > PAUSE_AT_PROMPT) pauseEnd = spans[0].start;
      promptSince = spans.at(-1)!.end;
    }
    return pauseEnd;
  }
}

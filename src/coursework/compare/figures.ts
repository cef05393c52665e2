import { Lanes, type Schedule, type Times, timesOf } from '../../analyses/schedule';
import { SANITY_KINDS } from '../assignment';

/** In ticks. Turnaround is the sum of the other three. */
export interface Durations extends Times {
  readonly turnaround: number;
}

/** The exact times, and the sampled ones. */
export interface Figures extends Durations {
  /**
   * What a kernel counts that looks once a tick, and so what `wait2` gives. It can be far off for a
   * process whose turns and sleeps are shorter than a tick.
   */
  readonly sampled: Durations;
}

export interface ProcessFigures extends Figures {
  readonly pid: number;
  readonly name: string;
  /** Processes of a kind are averaged together. */
  readonly kind: string;
  readonly turns: number;
}

export interface KindFigures extends Figures {
  readonly kind: string;
  readonly count: number;
}

export const FIGURES = ['ready', 'run', 'sleep', 'turnaround'] as const;

const round = (ticks: number): number => Math.round(ticks * 1000) / 1000;

/** To a tenth, with halves rounded up as `sanity` does. Most commands are over within a tick. */
export function formatTicks(ticks: number): string {
  return ticks < 0.1 && ticks > 0 ? ticks.toFixed(3) : (Math.round(ticks * 10) / 10).toFixed(1);
}

function durations({ ready, run, sleep }: Times): Durations {
  const turnaround = round(ready + run + sleep);
  return { ready: round(ready), run: round(run), sleep: round(sleep), turnaround };
}

function figures(exact: Times, sampled: Times): Figures {
  return { ...durations(exact), sampled: durations(sampled) };
}

function mean(all: readonly Times[]): Times {
  const of = (time: keyof Times): number =>
    all.reduce((sum, times) => sum + times[time], 0) / all.length;
  return { ready: of('ready'), run: of('run'), sleep: of('sleep') };
}

/** As in `161.8 / 81.2 / 0.0`. */
export function describeExact({ ready, run, sleep }: Figures): string {
  return [ready, run, sleep].map(formatTicks).join(' / ');
}

export function figuresOfProcesses({ changes, processes, end }: Schedule): ProcessFigures[] {
  const lanes = new Lanes(changes);
  const names = new Map(processes.map(({ pid, name }) => [pid, name]));
  return processes.map(({ pid, name, parent = 0 }) => {
    const childKind = name === 'sanity' ? SANITY_KINDS[pid % 3] : `${name} child`;
    const kind = names.get(parent) === name ? childKind : name;
    const turns = lanes.turnsOf(pid).length;
    const spans = lanes.spansOf(pid);
    const times = figures(timesOf(spans, end), timesOf(spans, end, Math.floor));
    return { pid, name, kind, ...times, turns };
  });
}

export function averagesByKind(processes: readonly ProcessFigures[]): KindFigures[] {
  const present = new Set(processes.map(({ kind }) => kind));
  const kinds = new Set([...SANITY_KINDS.filter((kind) => present.has(kind)), ...present]);
  return [...kinds].map((kind) => {
    const members = processes.filter((process) => process.kind === kind);
    const sampled = mean(members.map((member) => member.sampled));
    return { kind, count: members.length, ...figures(mean(members), sampled) };
  });
}

import { randomBelow, type RandomState } from '../random';

/** Nanoseconds from `least` to `least << doublings`. Each doubling is as likely as any other. */
interface Span {
  readonly least: number;
  readonly doublings: number;
}

export const SPANS = {
  /** Long enough for a timer to go off, and often for a time slice of several ticks to end. */
  hold: { least: 10_000_000, doublings: 4 },
  aimedHold: { least: 120_000_000, doublings: 1 },
  /** With interrupts off, a CPU need only let the others get ahead. It must not lose a tick. */
  uninterruptibleStall: { least: 4_000, doublings: 8 },
  stall: { least: 1_000, doublings: 14 },
  diskLatency: { least: 500, doublings: 12 },
} as const satisfies Record<string, Span>;

export function randomDuration(state: RandomState, { least, doublings }: Span): number {
  const base = least << randomBelow(state, doublings);
  return base + randomBelow(state, base);
}

/** Each is the N of "one in N". They differ from seed to seed, as no one setting suits every race. */
export interface Odds {
  /** Of a preemption on a visit to a site. They grow longer with its visits. */
  site(visits: number): number;
  readonly round: number;
  readonly diskCommand: number;
}

/** An aimed run preempts more, since the thread that it waits for may have to overtake another. */
export function randomOdds(state: RandomState, isAimed: boolean): Odds {
  const first = 4 << randomBelow(state, isAimed ? 1 : 3);
  const power = isAimed ? 1 : 1 + randomBelow(state, 2);
  return {
    site: (visits) => first * Math.ceil(visits / 2) ** power,
    round: 32 << randomBelow(state, 6),
    diskCommand: 1 << randomBelow(state, 8),
  };
}

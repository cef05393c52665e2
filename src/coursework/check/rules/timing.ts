/** Questions about a trace that the rules of several policies ask. */

import type { Lanes, Span } from '../../../analyses/schedule';
import { fail, type Moment, skip } from '../verdict';
import type { Outcome } from '../trial';

export function turnsAmong(lanes: Lanes, pids: readonly number[]): Span[] {
  return pids.flatMap((pid) => lanes.turnsOf(pid)).sort((a, b) => a.position - b.position);
}

export function spanAt(lanes: Lanes, pid: number, position: number): Span | undefined {
  return lanes.spansOf(pid).findLast((span) => span.position <= position);
}

/** Gives the processes that were ready when this turn began, and so could have had it. */
export function passedOver(lanes: Lanes, pids: readonly number[], turn: Span): number[] {
  return pids.filter((pid) => {
    const span = spanAt(lanes, pid, turn.position);
    return span?.state === 'ready' && span.end >= turn.start;
  });
}

/** The timer interrupts that fell in a turn, with the one that ended it. */
export function ticksIn({ start, end }: Span, until: number): number {
  return Math.floor(Math.min(end, until)) - Math.floor(start);
}

/** Gives the moment at which a span ended, or undefined if it still lasts. */
export function endOf(lanes: Lanes, { pid, position }: Span): Moment | undefined {
  const next = lanes.spansOf(pid).find((span) => span.position > position);
  return next && { position: next.position, pid };
}

/** The turn that began next after a moment, on a machine with one CPU. */
export function turnAfter(lanes: Lanes, position: number): Span | undefined {
  return lanes.byCpu[0]?.find((turn) => turn.position > position);
}

/** In a race of the probe's, the choices from "go" on: who ran, and a better one who was ready. */
export function choicesInRace({
  lanes,
  reports,
}: Outcome): { turn: Span; rank: number; better?: { pid: number; rank: number } }[] {
  const runners = reports('rank').map(({ pid, values: [rank] }) => ({ pid, rank }));
  const pids = runners.map(({ pid }) => pid);
  const [go] = reports('go');
  return turnsAmong(lanes, pids).flatMap((turn) => {
    const rivals = passedOver(lanes, pids, turn);
    if (turn.position < go.position || rivals.length === 0) return [];
    const { rank } = runners.find(({ pid }) => pid === turn.pid)!;
    return [
      { turn, rank, better: runners.find((each) => each.rank > rank && rivals.includes(each.pid)) },
    ];
  });
}

/** Nobody may run while one of a higher rank is ready. */
export function expectOrderOfRank(
  race: Outcome,
  describe: (pid: number, rank: number) => string,
): void {
  const choices = choicesInRace(race);
  if (choices.length === 0) skip('No two of the rivals were ever ready at once.');
  for (const { turn, rank, better } of choices) {
    if (!better) continue;
    const [chosen, waiting] = [describe(turn.pid, rank), describe(better.pid, better.rank)];
    const tick = Math.floor(turn.start);
    fail(`In tick ${tick}, ${chosen} got the CPU while ${waiting} was ready.`, turn);
  }
}

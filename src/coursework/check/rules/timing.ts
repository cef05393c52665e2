/** Questions about a trace that the rules of several policies ask. */

import type { Lanes, Span } from '../../../guest/schedule';
import { fail } from '../check';
import type { Outcome } from '../trial';

/** In ticks: long enough for a scheduler to finish what it does at the start of a turn. */
const SETTLING = 0.02;

export function turnsAmong(lanes: Lanes, pids: readonly number[]): Span[] {
  return pids.flatMap((pid) => lanes.turnsOf(pid)).sort((a, b) => a.position - b.position);
}

export function spanAt(lanes: Lanes, pid: number, position: number): Span | undefined {
  return lanes.spansOf(pid).findLast((span) => span.position <= position);
}

/** Those who could have had this turn. */
export function passedOver(lanes: Lanes, pids: readonly number[], turn: Span): number[] {
  return pids.filter((pid) => {
    const span = spanAt(lanes, pid, turn.position);
    return span?.state === 'ready' && span.end >= turn.start;
  });
}

export function priorityAt(lanes: Lanes, pid: number, position: number): number | undefined {
  const change = lanes.byPid.get(pid)?.priorities.findLast((each) => each.position <= position);
  return (change ?? lanes.spansOf(pid)[0]).priority;
}

/** Some kernels work out a new priority only as the next turn begins. */
export function priorityIn(lanes: Lanes, turn: Span): number | undefined {
  const settled = Math.min(turn.start + SETTLING, (turn.start + turn.end) / 2);
  const change = lanes.byPid.get(turn.pid)?.priorities.findLast(({ at }) => at <= settled);
  return change && change.position > turn.position ? change.priority : turn.priority;
}

/** For a race of the probe's: from "go" on, nobody may run while one of a higher rank is ready. */
export function expectOrderOfRank(
  { lanes, reports }: Outcome,
  describe: (pid: number, rank: number) => string,
): void {
  const ranks = new Map(reports('rank').map(({ pid, values: [rank] }) => [pid, rank]));
  const pids = [...ranks.keys()];
  const [go] = reports('go');
  for (const turn of turnsAmong(lanes, pids).filter(({ position }) => position > go.position)) {
    const rank = ranks.get(turn.pid)!;
    const better = passedOver(lanes, pids, turn).find((pid) => ranks.get(pid)! > rank);
    if (better === undefined) continue;
    const [chosen, waiting] = [describe(turn.pid, rank), describe(better, ranks.get(better)!)];
    fail(`In tick ${Math.floor(turn.start)}, ${chosen} got the CPU while ${waiting} was ready.`);
  }
}

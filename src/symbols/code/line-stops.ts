/**
 * Chooses the instructions for a breakpoint on a line that has several, so that it stops once each
 * time the line is run. For the heading of a loop, that is on arrival and then once in each round.
 */

import { type FlowGraph, spread, successors } from './flow-graph';

/** The statements that no plain jump leads to, which are the cases of a switch with a table. */
function casesOf(graph: FlowGraph, statements: readonly number[]): number[] {
  const covered = graph.reach([graph.entry], new Set());
  return statements.filter((address) => {
    if (covered.has(address)) return false;
    for (const each of graph.reach([address], covered)) covered.add(each);
    return true;
  });
}

/** `own` are the addresses at which the line's statements begin. */
export function stopsOfLine(
  graph: FlowGraph,
  own: readonly number[],
  beginsStatement: (address: number) => boolean,
): number[] {
  if (own.length === 1) return [...own];
  const statements = [...graph.instructions.keys()].filter(beginsStatement);
  const otherLines = statements.filter((address) => !own.includes(address));
  const cases = casesOf(graph, statements);
  const next = (address: number): number[] => {
    const instruction = graph.instructions.get(address);
    if (instruction?.kind === 'jump' && instruction.target === undefined) return cases;
    return instruction ? successors(instruction) : [];
  };
  /** What can come after an instruction, up to and including the barriers. */
  const after = (address: number, barriers: Iterable<number>): Set<number> =>
    spread(next(address), new Set(barriers), next);
  const runsOnTo = (from: number, to: number): boolean => after(from, otherLines).has(to);
  const mustReach = (from: number, to: number): boolean =>
    [...after(from, [...otherLines, to])].every(
      (address) => address === to || (!otherLines.includes(address) && next(address).length > 0),
    );

  const reachable = spread([graph.entry], new Set(), next);
  const ways = [graph.entry, ...cases.filter((address) => !reachable.has(address))];
  const arrivals = spread(ways, new Set(own), next);
  const stops = new Set(own.filter((address) => arrivals.has(address)));
  for (let round = 0; round < own.length; round++) {
    const missed = own
      .filter((address) => !stops.has(address) && after(address, stops).has(address))
      .sort((a, b) => a - b);
    if (missed.length === 0) break;
    // The test of a `for` also follows its start, so its step is the place that only a round passes.
    const [first] = missed;
    const followsStop = (address: number): boolean =>
      [...stops].some((stop) => runsOnTo(stop, address));
    const step = followsStop(first)
      ? missed.find((address) => !followsStop(address) && runsOnTo(address, first))
      : undefined;
    const chosen = step ?? first;
    // A `while` has no step, and what comes before its test would make two stops of the first round.
    for (const stop of stops) if (mustReach(stop, chosen)) stops.delete(stop);
    stops.add(chosen);
  }
  return [...stops].sort((a, b) => a - b);
}

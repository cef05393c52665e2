/**
 * Chooses the instructions for a breakpoint on a line that has several, so that it stops once each
 * time the line is run. For the heading of a loop, that is on arrival and then once in each round.
 */

import type { Address } from '../../../emulator';
import { successors } from '../../arch';
import type { LineTable } from '../line-table';
import { type FlowGraph, reachableFrom } from './flow-graph';

/** The statements that no plain jump leads to, which are the cases of a switch with a table. */
function casesOf(graph: FlowGraph, statements: readonly Address[]): Address[] {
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
  lines: LineTable,
  own: readonly Address[],
): Address[] {
  const spans = [...graph.instructions.keys()].flatMap((address) => {
    const span = lines.spanAt(address);
    return span?.start === address ? [span] : [];
  });
  const statements = spans
    .filter(({ rows }) => rows.some((row) => row.isStatement && row.line > 0))
    .map(({ start }) => start);
  const otherLines = statements.filter((address) => !own.includes(address));
  const cases = casesOf(graph, statements);
  const next = (address: Address): Address[] => {
    const instruction = graph.instructions.get(address);
    if (instruction?.kind === 'jump' && instruction.target === undefined) return cases;
    return instruction ? successors(instruction) : [];
  };
  /** What can come after an instruction, up to and including the barriers. */
  const after = (address: Address, barriers: Iterable<Address>): Set<Address> =>
    reachableFrom(next(address), new Set(barriers), next);
  const runsOnTo = (from: Address, to: Address): boolean => after(from, otherLines).has(to);
  const leavesLine = (address: Address): boolean =>
    otherLines.includes(address) || next(address).length === 0;
  const mustReach = (from: Address, to: Address): boolean => {
    const reached = after(from, [...otherLines, to]);
    return reached.delete(to) && ![...reached].some(leavesLine);
  };

  const reachable = reachableFrom([graph.entry], new Set(), next);
  const ways = [graph.entry, ...cases.filter((address) => !reachable.has(address))];
  const arrivals = reachableFrom(ways, new Set(own), next);
  const stops = new Set(own.filter((address) => arrivals.has(address)));
  // clang begins a statement only where the line changes, so a loop within a line has none.
  const withinLine = new Set(own.flatMap((address) => [...after(address, statements)]));
  const looping = spans
    .filter(({ start }) => withinLine.has(start) && !statements.includes(start))
    .filter(({ start }) => after(start, statements).has(start));
  // One that the compiler wrote, as to fill an array, is all at one column.
  const isInSource = looping.some(({ row }) => row.column !== looping[0].row.column);
  const bare = isInSource ? looping.map(({ start }) => start) : [];
  const candidates = [...own, ...bare].sort((a, b) => a - b);
  for (;;) {
    const missed = candidates.filter(
      (address) => !stops.has(address) && after(address, stops).has(address),
    );
    if (missed.length === 0) break;
    // The test of a `for` also follows its start, so its step is the place that only a round passes.
    const [first] = missed;
    const followsStop = (address: Address): boolean =>
      [...stops].some((stop) => runsOnTo(stop, address));
    const step = followsStop(first)
      ? missed.find((address) => !followsStop(address) && runsOnTo(address, first))
      : undefined;
    stops.add(step ?? first);
  }
  // A `while` has no step, and the jump to its test would make two stops of the first round.
  for (const stop of stops) {
    if ([...stops].some((other) => other !== stop && mustReach(stop, other))) stops.delete(stop);
  }
  return [...stops].sort((a, b) => a - b);
}

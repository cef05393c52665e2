/**
 * A small loop's first round is given its own copy of the code. Whatever every round leaves the
 * same, such as the kind of the flags or a page having been checked, is then known in the loop.
 * One that goes round many times is unrolled too, so that its rounds share a check of the budget.
 */

import {
  arrange,
  Block,
  formBlocks,
  isTight,
  type Loop,
  MAX_TIGHT_SITES,
  type Shape,
  sitesOf,
} from './blocks';
import type { Edge, Site } from './region-finder';

const MAX_UNROLLED_ROUNDS = 4;
/** For each time that it is left. Unrolling a shorter loop costs more in compiling than it saves. */
const MIN_ROUNDS_TO_UNROLL = 100;

function innermostLoops(shapes: readonly Shape[]): Loop[] {
  return shapes.flatMap((shape) => {
    if (shape instanceof Block) return [];
    const inner = innermostLoops(shape.body);
    return inner.length > 0 ? inner : [shape];
  });
}

/** An inlined call and its return belong together, and so cannot be copied. */
function canBeCopied(loop: Loop): boolean {
  return (
    loop.headers.length === 1 &&
    isTight(loop) &&
    sitesOf(loop).every(({ recording }) => recording.role === undefined && !recording.touches)
  );
}

const edgesOf = (sites: readonly Site[]): Edge[] => sites.flatMap(({ edges }) => edges);

function redirect(sites: readonly Site[], from: Site, to: Site): void {
  for (const edge of edgesOf(sites)) if (edge.to === from) edge.to = to;
}

/** The header comes first. The copy goes on to the same next round as the original. */
function copyRound(round: readonly Site[]): Site[] {
  const copy = round.map((site) => ({ ...site, edges: site.edges.map((edge) => ({ ...edge })) }));
  for (const edge of edgesOf(copy)) {
    const index = edge.to ? round.indexOf(edge.to) : -1;
    if (index > 0) edge.to = copy[index];
  }
  return copy;
}

function roundsToUnroll(round: readonly Site[]): number {
  let [repeats, exits] = [0, 0];
  for (const { to, runs } of edgesOf(round)) {
    if (to === round[0]) repeats = runs;
    else if (!to || !round.includes(to)) exits += runs;
  }
  if (repeats < MIN_ROUNDS_TO_UNROLL * exits) return 1;
  // It must stay tight, or it would lose its shorter lookups.
  return Math.min(Math.floor(MAX_TIGHT_SITES / round.length), MAX_UNROLLED_ROUNDS);
}

function copyLoop(sites: readonly Site[], loop: Loop): readonly Site[] {
  const round = sitesOf(loop);
  const [header] = round;
  const first = copyRound(round);
  const later = Array.from({ length: roundsToUnroll(round) - 1 }, () => copyRound(round));
  const outside = sites.filter((site) => !round.includes(site));
  redirect(outside, header, first[0]);
  later.forEach(([next], i) => redirect(later[i - 1] ?? round, header, next));
  return sites[0] === header
    ? [...first, ...sites, ...later.flat()]
    : [...sites, ...first, ...later.flat()];
}

/** The entry comes first. */
export function copyLoops(sites: readonly Site[]): readonly Site[] {
  return innermostLoops(arrange([...formBlocks(sites).values()]))
    .filter(canBeCopied)
    .reduce(copyLoop, sites);
}

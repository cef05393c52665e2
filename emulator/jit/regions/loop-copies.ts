/**
 * Loop peeling and unrolling. A small loop's first iteration is given its own copy of the code, so
 * that what every iteration leaves the same, such as a page having been checked, is known in the
 * loop. One that goes round many times is unrolled too, to share one check of the budget.
 */

import {
  arrange,
  BasicBlock,
  formBlocks,
  isTight,
  type RegionLoop,
  MAX_TIGHT_SITES,
  type FlowNode,
  sitesOf,
} from './blocks';
import type { RegionEdge, RegionSite } from './region-finder';

const MAX_UNROLLED_ITERATIONS = 4;
/** Unrolling a loop that is left sooner than this costs more in compiling than it saves. */
const MIN_ITERATIONS_TO_UNROLL = 100;

function innermostLoops(nodes: readonly FlowNode[]): RegionLoop[] {
  return nodes.flatMap((node) => {
    if (node instanceof BasicBlock) return [];
    const inner = innermostLoops(node.body);
    return inner.length > 0 ? inner : [node];
  });
}

/** An inlined call and its return belong together, and so cannot be copied. */
function canBeCopied(loop: RegionLoop): boolean {
  return (
    loop.headers.length === 1 &&
    isTight(loop) &&
    sitesOf(loop).every(({ ir }) => ir.role === undefined && !ir.touches)
  );
}

const edgesOf = (sites: readonly RegionSite[]): RegionEdge[] => sites.flatMap(({ edges }) => edges);

function redirect(sites: readonly RegionSite[], from: RegionSite, to: RegionSite): void {
  for (const edge of edgesOf(sites)) if (edge.to === from) edge.to = to;
}

/** Copies one iteration, whose header comes first. The copy loops back to the original's header. */
function copyIteration(body: readonly RegionSite[]): RegionSite[] {
  const copy = body.map((site) => ({ ...site, edges: site.edges.map((edge) => ({ ...edge })) }));
  for (const edge of edgesOf(copy)) {
    const index = edge.to ? body.indexOf(edge.to) : -1;
    if (index > 0) edge.to = copy[index];
  }
  return copy;
}

function iterationsToUnroll(body: readonly RegionSite[]): number {
  let [repeats, exits] = [0, 0];
  for (const { to, runs } of edgesOf(body)) {
    if (to === body[0]) repeats = runs;
    else if (!to || !body.includes(to)) exits += runs;
  }
  if (repeats < MIN_ITERATIONS_TO_UNROLL * exits) return 1;
  // It must stay tight, or it would lose its shorter lookups.
  return Math.min(Math.floor(MAX_TIGHT_SITES / body.length), MAX_UNROLLED_ITERATIONS);
}

function copyLoop(sites: readonly RegionSite[], loop: RegionLoop): readonly RegionSite[] {
  const body = sitesOf(loop);
  const [header] = body;
  const first = copyIteration(body);
  const later = Array.from({ length: iterationsToUnroll(body) - 1 }, () => copyIteration(body));
  const outside = sites.filter((site) => !body.includes(site));
  redirect(outside, header, first[0]);
  later.forEach(([next], i) => redirect(later[i - 1] ?? body, header, next));
  return sites[0] === header
    ? [...first, ...sites, ...later.flat()]
    : [...sites, ...first, ...later.flat()];
}

/** The region's entry comes first, both in what this takes and in what it gives. */
export function copyLoops(sites: readonly RegionSite[]): readonly RegionSite[] {
  return innermostLoops(arrange([...formBlocks(sites).values()]))
    .filter(canBeCopied)
    .reduce(copyLoop, sites);
}

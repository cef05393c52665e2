/**
 * A small loop's first round is given its own copy of the code. Whatever every round leaves the
 * same, such as the kind of the flags or a page having been checked, is then known in the loop.
 */

import { arrange, Block, formBlocks, isTight, type Loop, type Shape, sitesOf } from './blocks';
import type { Site } from './region-finder';

function innermostLoops(shapes: readonly Shape[]): Loop[] {
  return shapes.flatMap((shape) => {
    if (shape instanceof Block) return [];
    const inner = innermostLoops(shape.body);
    return inner.length > 0 ? inner : [shape];
  });
}

/** An inlined call and its return belong together, and so cannot be copied. */
function canBePeeled(loop: Loop): boolean {
  return (
    loop.headers.length === 1 &&
    isTight(loop) &&
    sitesOf(loop).every(({ recording }) => recording.role === undefined && !recording.touches)
  );
}

function peel(sites: readonly Site[], loop: Loop): readonly Site[] {
  const [header] = loop.headers[0].sites;
  const copies = new Map(
    sitesOf(loop).map((site) => [
      site,
      { ...site, edges: site.edges.map((edge) => ({ ...edge })) },
    ]),
  );
  for (const edge of [...copies.values()].flatMap(({ edges }) => edges))
    if (edge.to && edge.to !== header) edge.to = copies.get(edge.to) ?? edge.to;
  const firstRound = copies.get(header)!;
  for (const edge of sites.flatMap((site) => (copies.has(site) ? [] : site.edges)))
    if (edge.to === header) edge.to = firstRound;
  copies.delete(header);
  const others = [...copies.values()];
  return sites[0] === header
    ? [firstRound, ...sites, ...others]
    : [...sites, firstRound, ...others];
}

/** The entry comes first. */
export function peelLoops(sites: readonly Site[]): readonly Site[] {
  return innermostLoops(arrange([...formBlocks(sites).values()]))
    .filter(canBePeeled)
    .reduce(peel, sites);
}

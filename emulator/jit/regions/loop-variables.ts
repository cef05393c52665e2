/**
 * Unoptimised code keeps a loop's counter on the stack, so each iteration waits for the last one's
 * store to come back from memory. Such a word is given a local too, which loads read instead.
 * Stores go to both, so memory is right wherever the region is left.
 */

import type { MemoryAccess } from '../instruction-ir';
import type { Anchor, AnchoredAddress } from './anchors';
import { type RegionLoop, sitesOf } from './blocks';
import type { RegionPlan } from './plan';

const WORD = 4;
/** More would not fit in the host's registers. */
const MAX_VARIABLES = 4;

interface AnchoredAccess {
  readonly place: AnchoredAddress;
  readonly access: MemoryAccess;
}

/** Gives undefined unless all that the loop writes goes through one anchor that it never moves. */
function accessesThroughOneAnchor(
  loop: RegionLoop,
  plan: RegionPlan,
): AnchoredAccess[] | undefined {
  const accesses: AnchoredAccess[] = [];
  const moving: Anchor[] = [];
  let written: Anchor | undefined;
  for (const site of sitesOf(loop)) {
    const { anchors, places } = plan.sites.get(site)!;
    moving.push(...anchors);
    for (const [variant, { effects }] of site.variants.entries()) {
      for (const [index, access] of effects.entries()) {
        if (access.kind === 'call') return undefined;
        if (access.kind !== 'access') continue;
        const place = places[variant][index];
        if (place) accesses.push({ place, access });
        if (access.stored === undefined) continue;
        if (!place || (written ??= place.anchor) !== place.anchor) return undefined;
      }
    }
  }
  if (written && moving.includes(written)) return undefined;
  return accesses.filter(({ place }) => place.anchor === written);
}

/** The words on the stack that a loop both reads and writes, and only ever writes whole. */
export function findLoopVariables(loop: RegionLoop, plan: RegionPlan): AnchoredAddress[] {
  const accesses = accessesThroughOneAnchor(loop, plan) ?? [];
  const stores = accesses.filter(({ access }) => access.stored !== undefined);
  const variables = new Map<number, AnchoredAddress>();
  for (const { place, access } of accesses) {
    if (!access.loaded || access.size !== WORD) continue;
    const { distance } = place;
    const overlapping = stores.filter(
      (store) =>
        store.place.distance < distance + WORD &&
        distance < store.place.distance + store.access.size,
    );
    const isWhole = (store: AnchoredAccess): boolean =>
      store.place.distance === distance && store.access.size === WORD;
    if (overlapping.length > 0 && overlapping.every(isWhole)) variables.set(distance, place);
  }
  return [...variables.values()].slice(0, MAX_VARIABLES);
}

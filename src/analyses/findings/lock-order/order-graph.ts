/** The order in which locks have been nested, and the cycles in it. */

import type { Nesting, TracedLock } from './traced-lock';

/** Nestings of two locks under different guards. More than a few show nothing new. */
const MAX_NESTINGS = 8;
const MAX_CYCLE_LENGTH = 6;

/** Whether the two have been nested before, under no guards but some of those that are held now. */
export function isKnown(
  outer: TracedLock,
  inner: TracedLock,
  held: readonly TracedLock[],
): boolean {
  const nestings = outer.inner.get(inner);
  if (nestings === undefined) return false;
  for (const { guards } of nestings) {
    // The first guard is the outer lock itself.
    if (guards.length === 1) return true;
    if (guards.every((guard) => held.some(({ className }) => className === guard))) return true;
  }
  return nestings.length >= MAX_NESTINGS;
}

export function addNesting(nesting: Nesting): void {
  const [outer, inner] = [nesting.outer.lock, nesting.inner.lock];
  outer.inner.set(inner, [...(outer.inner.get(inner) ?? []), nesting]);
  inner.outer.add(outer);
}

function extend(path: readonly Nesting[], length: number): readonly Nesting[] | undefined {
  const { lock } = path[path.length - 1].inner;
  if (lock.verdict !== 'lock') return undefined;
  if (lock === path[0].outer.lock) return path;
  if (path.length === length) return undefined;
  for (const nestings of lock.inner.values()) {
    for (const next of nestings) {
      const excludes = ({ guards }: Nesting): boolean =>
        guards.some((guard) => next.guards.includes(guard));
      const cycle = path.some(excludes) ? undefined : extend([...path, next], length);
      if (cycle) return cycle;
    }
  }
  return undefined;
}

/** The shortest cycle that begins with a nesting, and all of whose nestings can happen at once. */
export function findCycle(first: Nesting): readonly Nesting[] | undefined {
  if (first.inner.lock.inner.size === 0 || first.outer.lock.outer.size === 0) return undefined;
  for (let length = 2; length <= MAX_CYCLE_LENGTH; length++) {
    const cycle = extend([first], length);
    if (cycle) return cycle;
  }
  return undefined;
}

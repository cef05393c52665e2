/** The facts of the planner's data-flow analysis, and how one instruction changes them. */

import type { InstructionIr, MemoryAccess } from '../instruction-ir';
import type { StateLayout } from '../state-layout';
import { distanceFrom, type Term } from '../terms';
import { type AnchoredAddress, isSame } from './anchors';

/** A wider range would too often cross into another page. */
const MAX_ANCHOR_BYTES = 2048;

/** What is known at one point in a region, by whatever path it is reached. */
export interface SiteFacts {
  /** The values of the stack pointer, the frame pointer and `StateLayout.trackedWord`. */
  stack: AnchoredAddress | undefined;
  frame: AnchoredAddress | undefined;
  tracked: number | undefined;
  /** One bit for each page that has been seen to hold the code that we compiled. */
  pages: number;
  /** The most steps that may have been taken since the budget was checked. */
  uncheckedSteps: number;
}

function anchoredValue(
  layout: StateLayout,
  term: Term,
  known: SiteFacts,
): AnchoredAddress | undefined {
  const fromStack = distanceFrom(layout.stackPointer, term);
  const base = fromStack === undefined ? known.frame : known.stack;
  const distance = fromStack ?? distanceFrom(layout.framePointer, term);
  return base && distance !== undefined
    ? { anchor: base.anchor, distance: base.distance + distance }
    : undefined;
}

function placeOf(
  layout: StateLayout,
  { address, size }: MemoryAccess,
  known: SiteFacts,
): AnchoredAddress | undefined {
  const place = anchoredValue(layout, address, known);
  if (!place) return undefined;
  const { anchor, distance } = place;
  const start = Math.min(anchor.start, distance);
  const end = Math.max(anchor.end, distance + size);
  if (end - start > MAX_ANCHOR_BYTES) return undefined;
  anchor.start = start;
  anchor.end = end;
  return place;
}

/** Finds the effects that can go through an anchor, and widens each anchor to cover them. */
export function placesOf(
  layout: StateLayout,
  { effects, user }: InstructionIr,
  known: SiteFacts,
): (AnchoredAddress | undefined)[] {
  return effects.map((effect) =>
    effect.kind === 'access' && effect.user === user ? placeOf(layout, effect, known) : undefined,
  );
}

export function factsAfter(
  layout: StateLayout,
  { assignments, touches }: InstructionIr,
  before: SiteFacts,
): SiteFacts {
  const after = { ...before };
  // A helper may cut the run short.
  if (touches) after.uncheckedSteps = Infinity;
  if (touches && touches !== 'system') after.stack = after.frame = after.tracked = undefined;
  const source = { ...after };
  for (const { word, value } of assignments) {
    if (word === layout.stackPointer) after.stack = anchoredValue(layout, value, source);
    else if (word === layout.framePointer) after.frame = anchoredValue(layout, value, source);
    else if (word === layout.trackedWord)
      after.tracked = typeof value === 'number' ? value : undefined;
  }
  return after;
}

/** Gives what is still known where two paths join. */
export function meet(a: SiteFacts, b: SiteFacts): SiteFacts {
  return {
    stack: isSame(a.stack, b.stack) ? a.stack : undefined,
    frame: isSame(a.frame, b.frame) ? a.frame : undefined,
    tracked: a.tracked === b.tracked ? a.tracked : undefined,
    pages: a.pages & b.pages,
    uncheckedSteps: Math.max(a.uncheckedSteps, b.uncheckedSteps),
  };
}

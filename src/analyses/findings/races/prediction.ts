/**
 * xv6 takes `ptable.lock` so often that most races are ordered by luck in any one run, and on one
 * CPU all are. These rules say when two such accesses could as well have met. They apply to pairs
 * that have no spinlock in common, and of which the later is an update.
 */

import { type Address, PAGE_BYTES } from '../../../../emulator';
import type { DataShape } from '../../../guest';
import type { Range } from '../../../symbols';
import type { WordAccess, Conflict } from './access';
import { signatureOf } from './activities';
import { WORD_SHIFT } from './shadow-memory';

/** A handler runs in the midst of its own thread only while that has interrupts on. */
function canOverlap({ earlier, later }: Conflict): boolean {
  return earlier.thread !== later.thread || (earlier.inHandler ? later : earlier).interruptsEnabled;
}

/** An update from or to zero may begin or end an object's life, when it has one owner. */
function isMidlifeUpdate({ updates, initialises, writesZero }: WordAccess): boolean {
  return updates && !initialises && !writesZero;
}

/**
 * An object's owner may use it without a lock. So the sign of a mistake is that one side takes a
 * lock for it, and the other updates it without. This gives that other.
 */
function unlockedUpdate({ earlier, later }: Conflict): WordAccess | undefined {
  if (earlier.holdsLock === later.holdsLock) return undefined;
  const unlocked = earlier.holdsLock ? later : earlier;
  return isMidlifeUpdate(unlocked) && !unlocked.isOwn ? unlocked : undefined;
}

/** Whether it may have claimed a word of the slot, such as a buffer's sleep lock. */
function mayOwn({ guards }: WordAccess, { start, end }: Range): boolean {
  for (let word = start; word < end; word += 1 << WORD_SHIFT)
    if (guards & signatureOf(word)) return true;
  return false;
}

function racesOnStaticData(conflict: Conflict, shape: DataShape): boolean {
  const { earlier, later } = conflict;
  if (earlier.guards & later.guards) return false;
  switch (shape.kind) {
    case 'single':
      // A reader can keep a writer away by looking at its claim, and so has none in common with it.
      return earlier.writes ? earlier.updates : earlier.guards === 0 || later.guards === 0;
    case 'element':
      return isMidlifeUpdate(earlier) && isMidlifeUpdate(later);
    case 'member': {
      const update = unlockedUpdate(conflict);
      if (!update) return false;
      return earlier.writes ? !mayOwn(update, shape.slot) : update.guards === 0;
    }
    case 'per-process':
      return false;
  }
}

/** Only a lock on the same page, as a pipe's is, says what it is meant to guard. */
function racesOnHeap(conflict: Conflict): boolean {
  const { address, earlier, later } = conflict;
  const pageOf = (place: Address): number => Math.floor(place / PAGE_BYTES);
  const hasOwnLock = pageOf(earlier.lock || later.lock) === pageOf(address);
  return hasOwnLock && unlockedUpdate(conflict) !== undefined;
}

/** `shape` is undefined on the heap. */
export function couldRace(conflict: Conflict, shape: DataShape | undefined): boolean {
  if (!canOverlap(conflict)) return false;
  return shape ? racesOnStaticData(conflict, shape) : racesOnHeap(conflict);
}

/** The closer looks that clear a suspected use of a free page. */

import { PAGE_BYTES, TraceField, TraceFlag, TraceHeader, TraceKind } from '../../../../emulator';
import { pageOf, pointerToPage, stackOf, stackPageAt, stackPageOf, wordAt } from '../../../guest';
import type { StaleMapping } from './misuse';
import { type PageLookback, stretchBefore } from './lookback';
import { type PageSighting, topOfStack, watchWord } from './sightings';

/** A function that works on a free list has read its head within this many steps. */
const NEARBY_STEPS = 1_000_000;
/** These follow frame pointers wherever they lead. */
const STACK_READERS = /^(getcallerpcs|procdump)$/;

/** A stack that has run over into the free page below is another kind of mistake. */
export function isStackOverflow(
  { inquiry: { guest }, page }: PageLookback,
  use: PageSighting,
): boolean {
  const end = pointerToPage(guest, page) + PAGE_BYTES;
  return guest.stackPointer(guest.machine.cpus[use.cpu]) <= end && end < topOfStack(use);
}

/** Whether the function takes the page for a free one, as one does that counts or clears them. */
export async function knowsPageIsFree(
  { inquiry: { guest, past }, lists }: PageLookback,
  { frames, hidden, position }: PageSighting,
): Promise<boolean> {
  if (frames.some(({ name }) => STACK_READERS.test(name))) return true;
  // It may have left the work to a helper, which it calls with the node.
  const users = frames.slice(hidden, hidden + 2).filter(({ routine }) => routine);
  let knows = false;
  await past.replay(stretchBefore(position, NEARBY_STEPS), (events) => {
    for (const head of lists.heads) {
      watchWord(guest, events, head, 'read', (cpu) => {
        const [reader] = knows ? [] : stackOf(guest, guest.threadOn(cpu));
        knows ||= users.some(({ routine }) => routine === reader.routine);
      });
    }
  });
  return knows;
}

/**
 * Whether the thread that freed a page unmaps it before it leaves the kernel. Another thread of the
 * process may run in between. It is also true if the run has not gone far enough to tell.
 */
export async function isUnmappedInTime(
  { inquiry: { guest, past }, page }: PageLookback,
  free: PageSighting,
  { entry, step }: StaleMapping,
): Promise<boolean> {
  const format = guest.architecture.pageTables;
  const stack = stackPageAt(guest, topOfStack(free));
  let isInTime: boolean | undefined;
  await past.replay(
    { from: free.position },
    (events) => {
      watchWord(guest, events, entry, 'write', (cpu) => {
        const now = wordAt(guest, entry);
        const isGone = !format.isPresent(now) || pageOf(format.targetOf(now)) !== page;
        const isEarly = guest.machine.position < step.position;
        if (isGone && (isEarly || stackPageOf(guest, cpu) === stack)) isInTime ??= true;
      });
      events.onTrace(({ words, end }) => {
        for (let at = 0; at < end; at += TraceField.Count) {
          const kind: TraceKind = words[at] & TraceHeader.KindMask;
          if (kind !== TraceKind.TrapReturn || !(words[at] & TraceFlag.User)) continue;
          if (stackPageAt(guest, words[at + TraceField.Address] >>> 0) === stack)
            isInTime ??= false;
        }
      });
    },
    () => isInTime !== undefined,
  );
  const freer = free.thread.process && guest.thread(free.thread.id)?.process;
  const hasStopped = free.thread.process && (!freer || freer.isZombie || freer.channel);
  return isInTime ?? !hasStopped;
}

/** Decides which line of a stack is the one to point to, and which of two frees was the wrong one. */

import type { Address } from '../../../../emulator';
import {
  type Frame,
  pageBehind,
  pointerToPage,
  wordAt,
  stackPageAt,
  stackPageOf,
  variablesHolding,
} from '../../../guest';
import type { Inquiry } from '../detector';
import type { PageHistory } from './page-history';
import { type Sighting, topOfStack, watchWord } from './sightings';

/** The functions that free a whole address space, as they are told to. */
const TEARDOWN = /^(freevm|uvmfree|freewalk|proc_freepagetable)$/;
/** A pointer that is read this many steps before a `kfree` may be its argument. */
const ARGUMENT_STEPS = 5000;

export function teardownIn({ frames }: Sighting): Frame | undefined {
  return frames.findLast(({ name }) => TEARDOWN.test(name));
}

/** Hides `freevm` and what it calls. */
export function blamingCaller(sighting: Sighting): Sighting {
  const teardown = teardownIn(sighting);
  const hidden = teardown ? sighting.frames.indexOf(teardown) + 1 : 0;
  return { ...sighting, hidden: Math.max(sighting.hidden, hidden) };
}

/** Whether the frames that `pick` chooses in two sightings are one call of a function. */
export async function isOneCall(
  { guest, past }: Inquiry,
  first: Sighting,
  second: Sighting,
  pick: (sighting: Sighting) => Frame | undefined,
): Promise<boolean> {
  const [one, other] = [pick(first), pick(second)];
  if (!one?.routine || one.routine !== other?.routine || one.cfa !== other.cfa) return false;
  const address = one.routine.start;
  const stack = stackPageAt(guest, one.cfa ?? 0);
  let isCalledAgain = false;
  await past.replay(
    { from: first.position, to: second.position },
    (events) =>
      events.addBreakpoint({
        address,
        onHit: (cpu) => {
          isCalledAgain ||= stackPageOf(guest, cpu) === stack;
          return false;
        },
      }),
    () => isCalledAgain,
  );
  return !isCalledAgain;
}

/** The variables from which a thread read the page's address just before it freed the page. */
async function sourcesOfArgument(
  { inquiry: { guest, past }, allocator, page }: PageHistory,
  allocation: Sighting,
  free: Sighting,
): Promise<Set<Address>> {
  const stack = stackPageAt(guest, topOfStack(free));
  const from = Math.max(allocation.position, free.position - ARGUMENT_STEPS);
  const sources = new Set<Address>();
  await past.replay({ from, to: free.shownAt }, (events) => {
    for (const address of variablesHolding(guest, pointerToPage(guest, page))) {
      watchWord(guest, events, address, 'read', (cpu, { programCounter }) => {
        const isFreer = stackPageOf(guest, cpu) === stack && !allocator.ownsCodeAt(programCounter);
        if (isFreer) sources.add(address);
      });
    }
  });
  return sources;
}

/**
 * A page was freed, handed out again, and freed. That is a double free if the second freer did not
 * get its pointer from the new owner, but had kept it since the first free.
 */
export async function usesOldPointer(
  history: PageHistory,
  first: Sighting,
  allocation: Sighting,
  second: Sighting,
): Promise<boolean> {
  const { inquiry } = history;
  const { guest, past } = inquiry;
  const stacks = [allocation, second].map((each) => stackPageAt(guest, topOfStack(each)));
  const freerIn = ({ frames, hidden }: Sighting): Frame | undefined => frames[hidden];
  if (stacks[0] !== stacks[1] && (await isOneCall(inquiry, first, second, freerIn))) return true;

  const sources = await sourcesOfArgument(history, allocation, second);
  let isFresh = sources.size === 0;
  if (isFresh) return false;
  await past.replay(
    { from: first.position, to: second.shownAt },
    (events) => {
      for (const address of sources) {
        watchWord(guest, events, address, 'write', () => {
          isFresh ||= pageBehind(guest, wordAt(guest, address)) === history.page;
        });
      }
    },
    () => isFresh,
  );
  return !isFresh;
}

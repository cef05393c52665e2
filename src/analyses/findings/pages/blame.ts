/** Decides which line of a stack is the one to point to. */

import { type Frame, stackPageAt, stackPageOf } from '../../../guest';
import type { Inquiry } from '../detector';
import type { PageSighting } from './sightings';

/** The functions that free a whole address space, as they are told to. */
const TEARDOWN = /^(freevm|uvmfree|freewalk|proc_freepagetable)$/;

export function teardownIn({ frames }: PageSighting): Frame | undefined {
  return frames.findLast(({ name }) => TEARDOWN.test(name));
}

/** Hides `freevm` and what it calls. */
export function blamingCaller(sighting: PageSighting): PageSighting {
  const teardown = teardownIn(sighting);
  const hidden = teardown ? sighting.frames.indexOf(teardown) + 1 : 0;
  return { ...sighting, hidden: Math.max(sighting.hidden, hidden) };
}

/** Whether the frames that `pick` chooses in two sightings are one call of a function. */
export async function isOneCall(
  { guest, past }: Inquiry,
  first: PageSighting,
  second: PageSighting,
  pick: (sighting: PageSighting) => Frame | undefined,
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

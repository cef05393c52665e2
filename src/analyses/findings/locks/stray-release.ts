/** Explains the release of a lock by a thread that does not hold it. */

import { calleeOf, describeThread, type Lock, releasesLock } from '../../../guest';
import type { Finding } from '../finding';
import { Sighting } from './sighting';
import { type LockInquiry, watchLock } from './taking';
import { misuse } from './tenure';

/** The thread's last release of the lock since it entered the kernel, unless it took it after. */
async function findEarlierRelease(
  inquiry: LockInquiry,
  lock: Lock,
  stray: Sighting,
): Promise<Sighting | undefined> {
  const { guest, past } = inquiry;
  const last = await past.findLast<{ release?: Sighting }>(
    { to: stray.position },
    (events, found) => {
      watchLock(inquiry, events, lock, (cpu, isHeld) => {
        if (stray.isRunningOn(cpu))
          found({ release: isHeld ? undefined : Sighting.on(guest, cpu) });
      });
      events.onTrap((cpu, { fromUser }) => fromUser && stray.isRunningOn(cpu) && found({}));
    },
  );
  return last?.release;
}

/** The machine must be at `sighting`, which is within the call that needs the lock to be held. */
export async function explainStrayRelease(
  inquiry: LockInquiry,
  lock: Lock,
  sighting: Sighting,
): Promise<Finding> {
  const { locks } = inquiry;
  const what = locks.describe(lock);
  const holder = locks.holderOf(lock);
  const { frames } = sighting;
  let stray = sighting;
  while (['sched', 'sleep'].includes(stray.frame.name) && stray.depth + 1 < frames.length)
    stray = stray.atDepth(stray.depth + 1);
  const callee = calleeOf(frames, stray.depth) ?? 'release';
  const act = releasesLock(callee)
    ? `released ${what} at ${stray.line} without holding it`
    : `called ${callee}() at ${stray.line} without holding ${what}`;

  const earlier = await findEarlierRelease(inquiry, lock, stray);
  // Another function's release may just have matched its own acquire.
  const own = earlier?.within(stray);
  const isTwice = own && earlier?.depth === own.depth && releasesLock(callee);
  const wasReset = earlier?.frames.some(({ name }) => /^init(sleep)?lock$/.test(name));
  const wasReleased = earlier?.frames.some(({ name }) => releasesLock(name)) || lock.mask;
  const verb = wasReset ? 'initialised' : wasReleased ? 'released' : 'overwritten';
  const places = [
    stray.place('release', `called ${callee}() without holding ${what}`),
    ...(earlier ? [earlier.place('release', `had ${verb} it before`)] : []),
  ];
  const cause = earlier && `${earlier.function} had ${verb} it at ${earlier.line}`;
  const isCause = earlier && verb !== 'released';
  return misuse(`stray ${stray.line}`, lock, {
    message: isCause
      ? `${earlier.function} ${wasReset ? 'initialised' : 'overwrote'} ${what} at ${earlier.line} while it was held.`
      : isTwice
        ? `${stray.function} released ${what} at ${own.line}, and again at ${stray.lineAfter(own)}.`
        : `${stray.function} ${act}.`,
    details: [
      ...(isCause ? [`Then ${stray.function} ${act}.`] : cause && !isTwice ? [`${cause}.`] : []),
      ...(holder ? [`${describeThread(holder)} held it then.`] : []),
    ],
    places: isCause ? places.toReversed() : places,
  });
}

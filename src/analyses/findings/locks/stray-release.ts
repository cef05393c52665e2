/** Explains the release of a lock by a thread that does not hold it. */

import { calleeOf, countHelpers, describeThread, type Lock, releasesLock } from '../../../guest';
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
  const release = stray.place('release', `called ${callee}() without holding ${what}`);
  const key = `stray ${stray.line}`;
  const hasFrame = (isWanted: (name: string) => boolean): boolean =>
    earlier?.frames.some(({ name }) => isWanted(name)) ?? false;

  // A busy flag is also cleared by plain assignment.
  if (earlier && !hasFrame(releasesLock) && !lock.mask) {
    const verb = hasFrame((name) => /^init(sleep)?lock$/.test(name)) ? 'initialised' : 'overwrote';
    const writer = earlier.atDepth(earlier.depth || countHelpers(earlier.frames));
    return misuse(key, lock, {
      message: `${writer.function} ${verb} ${what} at ${writer.line} while it was held.`,
      details: [`Then ${stray.function} ${act}.`],
      places: [writer.place('write', `${verb} ${what}`), release],
    });
  }

  const isTwice = earlier && earlier.within(stray)?.depth === earlier.depth && releasesLock(callee);
  return misuse(key, lock, {
    message: isTwice
      ? `${stray.function} released ${what} at ${earlier.line}, and again at ${stray.lineAfter(earlier)}.`
      : `${stray.function} ${act}.`,
    details: [
      ...(earlier && !isTwice ? [`${earlier.function} had released it at ${earlier.line}.`] : []),
      ...(holder ? [`${describeThread(holder)} held it then.`] : []),
    ],
    places: [release, ...(earlier ? [earlier.place('release', 'had released it before')] : [])],
  });
}

/** The story of a lock that is held: who took it, and whether they walked away with it. */

import {
  describeThread,
  type Frame,
  canReleaseLater,
  isFileSystemLock,
  isReleasedByCallers,
  type KernelThread,
  kernelThreads,
  type Lock,
  lockClassOf,
} from '../../../guest';
import type { Finding, FindingPlace } from '../finding';
import { type Departure, findReturn, followFunction } from './departure';
import type { Sighting } from './sighting';
import { findFirstTaking, findTaking, type LockInquiry } from './taking';

export interface Tenure extends Departure {
  readonly lock: Lock;
  /** The lock, in a student's words. */
  readonly what: string;
  readonly taken: Sighting;
  /** Absent unless the function has returned, and by a line that can be told. */
  readonly returned?: Sighting;
  readonly holderHasExited: boolean;
}

/** How a mistake came to light. */
export interface Notice {
  readonly detail: string;
  readonly place: FindingPlace;
}

export async function readTenure(inquiry: LockInquiry, lock: Lock): Promise<Tenure | undefined> {
  const { guest, past, locks } = inquiry;
  const latest = await findTaking(inquiry, lock);
  if (!latest) return undefined;
  // A function that returns what it has locked, as `create` does, leaves the lock to its caller.
  const handsOn = (frame: Frame, result: number): boolean =>
    result === lock.owner?.address && isReleasedByCallers(frame);
  const departure = await followFunction(inquiry, latest, handsOn);
  const taken = await findFirstTaking(inquiry, lock, departure.from);
  past.returnToEnd();
  const pid = latest.thread.process?.pid;
  const isAlive = ({ process }: KernelThread): boolean => process.pid === pid && !process.isZombie;
  const holderHasExited =
    lock.kind === 'sleep' && pid !== undefined && !kernelThreads(guest)?.some(isAlive);
  const returned = findReturn(guest, departure, taken);
  return { ...departure, lock, what: locks.describe(lock), taken, returned, holderHasExited };
}

/** Whether it was a slip to return with the lock. A system call can be meant to, as a mutex's is. */
export function isDropped({ lock, taken, hasReturned }: Tenure): boolean {
  const mustRelease =
    lock.kind === 'spin' || isFileSystemLock(lock) || canReleaseLater(taken.frame);
  return hasReturned && mustRelease;
}

/** Whether nobody is left to release the lock, whatever the holder is doing now. */
export function isLeaked(tenure: Tenure): boolean {
  return tenure.holderHasExited || (tenure.leftKernel && isDropped(tenure));
}

export function misuse(
  key: string,
  lock: Lock | undefined,
  { message, details, places }: Pick<Finding, 'message' | 'details' | 'places'>,
): Finding {
  const names = lock ? [lock.name] : [];
  const fullKey = ['lock-misuse', key, lock && lockClassOf(lock)].join(' ');
  return { kind: 'lock-misuse', key: fullKey, message, details, names, places };
}

/** As in "returned at line 216". */
export function describeReturn(taken: Sighting, returned: Sighting | undefined): string {
  return returned ? `returned at ${returned.lineAfter(taken)}` : 'returned';
}

/** As in "kill() took ptable.lock at proc.c:212". A new process begins with that lock held. */
export function describeTaking({ taken, what }: Tenure): string {
  return taken.depth === 0 && taken.frame.name === 'forkret'
    ? `${taken.function} got ${what} from the scheduler`
    : `${taken.function} took ${what} at ${taken.line}`;
}

export function leakFinding(tenure: Tenure, notice?: Notice): Finding {
  const { lock, what, taken, returned, holderHasExited } = tenure;
  const who = describeThread(taken.thread);
  const dropped = isDropped(tenure);
  const ending = dropped ? `and ${describeReturn(taken, returned)}` : `and ${who} exited`;
  return misuse(`kept ${taken.line}`, lock, {
    message: `${describeTaking(tenure)} ${ending} without releasing it.`,
    details: [
      ...(dropped && holderHasExited ? [`${who} has exited, so nobody can release it.`] : []),
      ...(notice ? [notice.detail] : []),
    ],
    places: [
      taken.place('acquire', `took ${what}`),
      ...(dropped && returned ? [returned.place('return', 'returned with it held')] : []),
      ...(notice ? [notice.place] : []),
    ],
  });
}

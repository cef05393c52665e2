/** The functions with which xv6 takes and releases locks. */

import type { Frame } from '../stack';

const PRIMITIVES =
  /^(acquire|release|holding)(sleep)?$|^(push|pop)cli$|^init(sleep)?lock$|^(__sync|__atomic)|^(cmp)?xchg$|^cas$/;
const TAKERS = /^(acquire(sleep)?|ilock|bget|bread)$/;
const RELEASERS = /^(release(sleep)?|iunlock(put)?|brelse)$/;

/** Whether a function returns with a lock held, because that is what it is for. */
export function takesLock(name: string): boolean {
  return TAKERS.test(name);
}

export function releasesLock(name: string): boolean {
  return RELEASERS.test(name);
}

/** How many of the innermost frames are the workings of locks, or were called by those. */
export function countLockFrames(frames: readonly Frame[]): number {
  const isWorking = ({ name }: Frame): boolean =>
    PRIMITIVES.test(name) || takesLock(name) || releasesLock(name);
  const trapped = frames.findIndex(({ trap }, index) => index > 0 && trap);
  const own = trapped < 0 ? frames : frames.slice(0, trapped);
  const first = own.findIndex(isWorking);
  const caller = own.findIndex((frame, index) => index > first && !isWorking(frame));
  return first < 0 || caller < 0 ? 0 : caller;
}

/** Judges from a function's code whether it is meant to return with a lock held. */

import { type Image, routinesAt } from '../../symbols';
import type { Frame } from '../stack';
import type { Lock } from './lock';
import { callsIn, releasesLock, takesLock } from './lock-functions';
import { recordBehind } from '../struct-members';

/** What a function calls, be it inlined or not, leaving out the calls of one that is inlined in it. */
function namesCalledBy({ image, address, routine }: Frame, except?: Frame): string[] {
  if (!image) return [];
  return callsIn(image, address).flatMap((call) => {
    const routines = routinesAt(image, call.address);
    const isOwn = !routine?.caller || routines.includes(routine);
    return isOwn && !routines.some((each) => each === except?.routine) ? call.name : [];
  });
}

/** Whether a function can go on, from the call that it is in, to release a lock. */
export function canReleaseLater({ image, address, pc }: Frame): boolean {
  if (!image) return false;
  const releases = callsIn(image, address).flatMap((call) =>
    releasesLock(call.name) ? call.address : [],
  );
  return Boolean(image.flowGraphAt(address)?.nextAmong(releases, pc).length);
}

function onlyReleases(image: Image, name: string): boolean {
  const address = image.symbols.named(name)?.address;
  const names = address === undefined ? [] : callsIn(image, address).map((call) => call.name);
  return !releasesLock(name) && names.some(releasesLock) && !names.some(takesLock);
}

function returnsOwnerOf({ owner }: Lock, { image, routine }: Frame): boolean {
  const result = routine && image && recordBehind(image.declarations.types.typeOf(routine.entry));
  return result !== undefined && result.tag === owner?.type.tag;
}

/** For a function that never releases: its caller does, or it returns what it has locked. */
export function leavesLockToCaller(lock: Lock, frame: Frame, caller: Frame | undefined): boolean {
  const { image } = frame;
  if (!caller || !image || namesCalledBy(frame).some(releasesLock)) return false;
  if (returnsOwnerOf(lock, frame)) return true;
  const names = namesCalledBy(caller, frame);
  if (names.some((name) => onlyReleases(image, name))) return true;
  return names.some(releasesLock) && !names.some(takesLock);
}

/** Whether any caller goes on to release a lock before it takes one, as those of `create` do. */
export function isReleasedByCallers({ image, name }: Frame): boolean {
  if (!image) return false;
  return image.symbols.placed.some(({ kind, start }) => {
    const calls = kind === 'function' ? callsIn(image, start) : [];
    const locking = calls.filter((call) => takesLock(call.name) || releasesLock(call.name));
    const addresses = locking.map(({ address }) => address);
    return calls
      .filter((call) => call.name === name && call.kind === 'call')
      .flatMap(({ next }) => image.flowGraphAt(start)?.nextAmong(addresses, next) ?? [])
      .some((address) => releasesLock(locking[addresses.indexOf(address)].name));
  });
}

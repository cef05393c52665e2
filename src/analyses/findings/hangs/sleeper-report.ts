/** Puts sleepers into words and places. */

import {
  countHelpers,
  countSleepFrames,
  countWakeFrames,
  pathsFrom,
  describeThread,
  type Guest,
  nameChannel,
  readLocks,
  type Sleeper,
  type Thread,
  type WaitReason,
} from '../../../guest';
import { listOf } from '../../../list-of';
import type { Inquiry } from '../detector';
import type { Finding, FindingPlace } from '../finding';
import { placeOf } from '../places';
import type { ConditionWrite, Wakeup } from './after-test';
import type { TestedWord } from './last-test';
import { placeAt } from './looking-back';

const MAX_LISTED = 8;
const AWAITED: Readonly<Partial<Record<WaitReason, string>>> = {
  input: 'input',
  clock: 'the clock',
  child: 'a child to exit',
  pipe: 'a pipe',
  log: 'room in the log',
  disk: 'the disk',
};

/** A sleeper, with all that has to be read while the machine is at the end. */
export interface NamedSleeper extends Sleeper {
  readonly who: string;
  readonly channelName: string;
  readonly place: FindingPlace;
}

/** The lock that a thread spins or sleeps for, and its holder. */
export function describeWantedLock(guest: Guest, thread: Thread): string | undefined {
  const locks = readLocks(guest);
  const lock = typeof locks === 'object' && locks.awaitedBy(thread);
  if (!lock) return undefined;
  const holder = locks.holderOf(lock);
  return locks.describe(lock) + (holder ? `, which ${describeThread(holder)} holds` : '');
}

export function nameSleeper(guest: Guest, sleeper: Sleeper): NamedSleeper {
  const channelName = nameChannel(guest, sleeper);
  const awaited =
    sleeper.reason === 'lock' ? describeWantedLock(guest, sleeper) : AWAITED[sleeper.reason];
  const description = `sleeps on ${channelName}${awaited ? `, waiting for ${awaited}` : ''}`;
  const options = { role: 'sleep', description, hide: countSleepFrames };
  const place = placeOf(guest, sleeper, options, sleeper.frames);
  return { ...sleeper, who: place.thread, channelName, place };
}

/** As in `pipe->nwrite`. Leaves the machine at the end, where the sleeper's frames are. */
export function nameWord(
  { guest, past }: Inquiry,
  sleeper: Sleeper,
  { address }: TestedWord,
): string {
  past.returnToEnd();
  return pathsFrom(guest, sleeper, sleeper.frames, address).at(-1)?.name ?? 'the condition';
}

export function placeOfChange(
  inquiry: Inquiry,
  change: ConditionWrite,
  name: string,
): Promise<FindingPlace> {
  const options = { role: 'write', description: `changed ${name}`, hide: countHelpers };
  return placeAt(inquiry, change, options);
}

export function placeOfWakeup(
  inquiry: Inquiry,
  wakeup: Wakeup,
  channel: string,
): Promise<FindingPlace> {
  const description = `woke the sleepers on ${channel}`;
  return placeAt(inquiry, wakeup, { role: 'wakeup', description, hide: countWakeFrames });
}

function describeParents(parents: readonly NamedSleeper[]): string[] {
  if (parents.length === 0) return [];
  const names = listOf(parents.map(({ who }) => who));
  return [`${names} ${parents.length > 1 ? 'each wait' : 'waits'} for a child to exit.`];
}

/** Adds the sleepers that a finding does not show yet. Parents that only wait get a line, not a stack. */
export function withSleepers(finding: Finding, all: readonly NamedSleeper[]): Finding {
  const rest = all.filter(({ place }) => !finding.places.includes(place));
  const listed = rest.slice(0, MAX_LISTED);
  const isBystander = ({ reason }: NamedSleeper): boolean => reason === 'child';
  const unlisted = rest.length - listed.length;
  return {
    ...finding,
    details: [
      ...finding.details,
      ...describeParents(listed.filter(isBystander)),
      ...(unlisted > 0 ? [`${unlisted} more asleep are not shown.`] : []),
    ],
    places: [
      ...finding.places,
      ...listed.filter((each) => !isBystander(each)).map(({ place }) => place),
    ],
  };
}

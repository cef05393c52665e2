/** Goes back to both accesses of a race, and puts it into words. */

import { type Address, PAGE_BYTES } from '../../../../emulator';
import { formatAddress } from '../../../arch';
import {
  countHelpers,
  type DataPath,
  type Guest,
  isDebuggingDump,
  lockWordOf,
  pathsFrom,
  pathsTo,
  readLocks,
  stackAtAccess,
  type Thread,
} from '../../../guest';
import { listOf } from '../../../list-of';
import type { Inquiry } from '../detector';
import type { Finding, FindingPlace } from '../finding';
import { lineOf, placeOf } from '../places';
import type { WordAccess, Conflict } from './access';

/** What has been reported. A dropped lock bares several variables, and a variable several lines. */
export class Told {
  private readonly variables = new Set<string>();
  private readonly functions = new Set<string>();

  hasVariable(name: string): boolean {
    return this.variables.has(name);
  }

  /** False if it is part of a mistake that is known. Races on the heap mostly follow from others. */
  add(variable: string | undefined, culprit: string, isOnHeap: boolean): boolean {
    const isKnown = this.hasVariable(variable ?? '') || (isOnHeap && this.functions.has(culprit));
    if (variable !== undefined) this.variables.add(variable);
    this.functions.add(culprit);
    return !isKnown;
  }
}

interface Side {
  readonly access: WordAccess;
  readonly paths: readonly DataPath[];
  readonly locks: readonly string[];
  readonly place: FindingPlace;
}

/** Programs order their own accesses in user mode, which the trace does not show. */
function isUserMemory(guest: Guest, { cpu }: Thread, physical: Address): boolean {
  const size = cpu && guest.threadOn(cpu).process?.size;
  const frame = physical - (physical % PAGE_BYTES);
  for (let page = 0; page < Math.min(size ?? Infinity, guest.machine.ramBytes); page += PAGE_BYTES)
    if (cpu?.translate(page) === frame) return true;
  return false;
}

/** Those that the kernel's structs show, and one that a student has made from an atomic word. */
function locksHeld(guest: Guest, thread: Thread, { lock }: WordAccess): string[] {
  const model = readLocks(guest);
  const known = typeof model === 'string' ? [] : model.heldBy(thread);
  const names = typeof model === 'string' ? [] : known.map((each) => model.describe(each));
  const word = lock + guest.symbols.kernelOffset;
  if (lock === 0 || known.some((each) => lockWordOf(each) === word)) return names;
  const name = pathsTo(guest, word).find(({ address }) => address === word)?.name;
  return [...names, name ?? 'a lock'];
}

function verbOf({ writes, updates }: WordAccess): string {
  if (!writes) return 'reads';
  return updates ? 'updates' : 'writes';
}

function describeLocks(locks: readonly string[]): string {
  return locks.length > 0 ? `holding ${listOf(locks)}` : 'with no lock held';
}

/** Undefined if the stack shows that the access is meant to go without a lock. */
async function visit(
  { guest, past }: Inquiry,
  access: WordAccess,
  physical: Address,
): Promise<Side | undefined> {
  await past.seek(access.position);
  const thread = guest.threadOn(guest.machine.cpus[access.cpu]);
  const frames = stackAtAccess(guest, thread);
  const paths = pathsFrom(guest, thread, frames, physical + guest.symbols.kernelOffset);
  const isMeant = !access.writes && isDebuggingDump(frames.map(({ name }) => name));
  if (isMeant || (paths.length === 0 && isUserMemory(guest, thread, physical))) return undefined;

  const locks = locksHeld(guest, thread, access);
  const what = `${access.writes ? 'wrote' : 'read'} ${paths.at(-1)?.name ?? 'it'}`;
  const where = thread.process ? ` on CPU ${access.cpu}` : '';
  const options = {
    role: access.writes ? 'write' : 'read',
    description: `${what}${where}, ${describeLocks(locks)}`,
    hide: countHelpers,
  };
  const place = placeOf(guest, thread, options, frames);
  return { access, paths, locks, place };
}

/** The side that lacks a lock comes first. Of two alike, one that writes, and then one that can be interrupted. */
function byBlame(a: Side, b: Side): number {
  const blame = ({ access, locks }: Side): number =>
    (access.holdsLock ? 0 : 8) +
    (locks.length > 0 ? 0 : 4) +
    (access.writes ? 2 : 0) +
    (access.inHandler ? 0 : 1);
  return blame(b) - blame(a) || lineOf(a.place).localeCompare(lineOf(b.place));
}

function describeRival({ inHandler, isIdle }: WordAccess): string {
  if (inHandler) return 'an interrupt handler';
  return isIdle ? 'another CPU' : 'another process';
}

function describeRace(name: string, culprit: Side, other: Side): string {
  const deed = ({ access, place, locks }: Side, what: string): string =>
    `${verbOf(access)} ${what} at ${lineOf(place)} ${describeLocks(locks)}`;
  const mistake = `${culprit.place.function}() ${deed(culprit, name)}`;
  const rival = describeRival(other.access);
  if (deed(culprit, name) === deed(other, name))
    return `${mistake}, while ${rival} can be doing the same.`;
  return `${mistake}, while ${rival} can be in ${other.place.function}(), which ${deed(other, 'it')}.`;
}

function advise(culprit: Side, other: Side): string {
  const [lock, ...more] = other.locks.filter((each) => !culprit.locks.includes(each));
  // A sleep lock, or a lock that only some callers of a line hold, may be there for something else.
  const isForIt = other.access.holdsLock && lineOf(culprit.place) !== lineOf(other.place);
  if (lock === undefined || !isForIt) return 'Hold one lock wherever it is read or written.';
  const which = more.length > 0 ? 'the lock that guards it' : lock;
  if (!culprit.access.holdsLock) return `Hold ${which} in ${culprit.place.function}() too.`;
  return 'Two different locks do not keep each other out. Hold the same one in both places.';
}

/** `met` says that nothing ordered the two even in this run. */
export async function explainRace(
  inquiry: Inquiry,
  { address, earlier, later }: Conflict,
  met: boolean,
  told: Told,
): Promise<Finding | undefined> {
  const { guest } = inquiry;
  const first = await visit(inquiry, earlier, address);
  const second = first && (await visit(inquiry, later, address));
  if (!first || !second) return undefined;

  const [culprit, other] = [first, second].sort(byBlame);
  const paths = culprit.paths.length > 0 ? culprit.paths : other.paths;
  const virtual = address + guest.symbols.kernelOffset;
  const isOnHeap = pathsTo(guest, virtual).length === 0;
  if (!told.add(paths.at(-1)?.anySlot, culprit.place.function, isOnHeap)) return undefined;
  const name = paths.at(-1)?.name ?? `the memory at ${formatAddress(virtual, guest.architecture)}`;
  return {
    kind: 'race',
    key: `race:${culprit.place.function}:${paths.at(0)?.name ?? ''}`,
    message: describeRace(name, culprit, other),
    details: [
      met
        ? 'In this run two CPUs did these with nothing to order them.'
        : 'In this run one came after the other, but no lock makes sure of that.',
      advise(culprit, other),
    ],
    names: [name, ...new Set([...culprit.locks, ...other.locks])],
    places: [culprit.place, other.place],
  };
}

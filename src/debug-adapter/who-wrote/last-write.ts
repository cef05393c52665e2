/** Finds the write that gave some memory the bytes that it has now. */

import type { Address, Cpu, WatchedAccess } from '../../../emulator';
import {
  countHelpers,
  type Frame,
  type Guest,
  type PhysicalRange,
  stackOf,
  type Thread,
  topFrame,
} from '../../guest';
import type { Past, RunEvents } from '../../recording';

export interface Subject {
  readonly address: Address;
  readonly length: number;
  readonly ranges: readonly PhysicalRange[];
  /** For what is in a process's own memory. */
  readonly ownerId?: number;
  /** For a local: its function's first instruction, and the frame address of its activation. */
  readonly activation?: { readonly entry: Address; readonly cfa: Address };
}

export interface Write {
  readonly kind: 'write';
  /** Just before the instruction. */
  readonly position: number;
  readonly thread: Thread;
  readonly frames: readonly Frame[];
  /** Known only if one instruction wrote all of it. */
  readonly before?: Uint8Array;
  /** The CPU itself wrote it, on its way into a trap's handler. */
  readonly byTrap: boolean;
  /** The page was being got ready, and was not yet the owner's. */
  readonly beforeMapping: boolean;
  /** The latest copy of the whole page that was made since, as by `fork`. */
  readonly copy?: Write;
}

type Origin =
  | Write
  /** The local's function was called, and nothing has been written since. */
  | { readonly kind: 'call' }
  /** The user changed it, which no instruction shows. */
  | { readonly kind: 'edit' }
  | { readonly kind: 'none' };

interface Sighting {
  readonly position: number;
  readonly cpu: Cpu;
  /** Absent for the call of a local's function. */
  readonly access?: WatchedAccess;
}

const COPIERS = /^mem(move|cpy)(\.|$)/;

function bytesOf({ machine }: Guest, { ranges }: Subject): Buffer {
  return Buffer.concat(ranges.map(({ address, length }) => machine.readPhysical(address, length)));
}

function isMappedFor(guest: Guest, thread: Thread | undefined, subject: Subject): boolean {
  return (
    thread !== undefined &&
    guest.spaceOf(thread).translate(subject.address) === subject.ranges[0].address
  );
}

function watch(
  guest: Guest,
  subject: Subject,
  events: RunEvents,
  found: (sighting: Sighting) => void,
): void {
  const { machine } = guest;
  for (const range of subject.ranges) {
    events.addWatchpoint({
      ...range,
      access: 'write',
      onHit: (cpu, access) => (found({ position: machine.position - 1, cpu, access }), false),
    });
  }
  if (!subject.activation) return;
  const { entry, cfa } = subject.activation;
  const isTheCall = (cpu: Cpu): boolean =>
    Math.abs(cfa - guest.stackPointer(cpu)) <= guest.architecture.wordBytes &&
    cpu.translate(subject.address) === subject.ranges[0].address &&
    topFrame(guest, guest.threadOn(cpu))?.cfa === cfa;
  events.addBreakpoint({
    address: entry,
    onHit: (cpu) => (isTheCall(cpu) && found({ position: machine.position, cpu }), false),
  });
}

/** Leaves the machine just after the write. */
async function examine(
  guest: Guest,
  past: Past,
  subject: Subject,
  { position, cpu, access }: Required<Sighting>,
): Promise<Write> {
  await past.seek(position);
  const { ownerId, ranges } = subject;
  const thread = guest.threadOn(cpu);
  const frames = stackOf(guest, thread);
  const isWhole =
    access.address <= ranges[0].address &&
    access.address + access.length >= ranges[0].address + subject.length;
  const before = isWhole ? bytesOf(guest, subject) : undefined;
  const beforeMapping =
    ownerId !== undefined &&
    !isMappedFor(guest, thread, subject) &&
    !isMappedFor(guest, guest.thread(ownerId), subject);
  let byTrap = false;
  await past.replay({ from: position, to: position + 1 }, (events) => {
    events.onTrap(() => (byTrap = true));
  });
  return { kind: 'write', position, thread, frames, before, byTrap, beforeMapping };
}

export function isByExec({ frames }: Write): boolean {
  return frames.some(({ name, user }) => !user && /^(sys_)?k?exec$/.test(name));
}

/** If the write was part of the copying of a page, gives the same variable in the page copied. */
function originalOf(guest: Guest, subject: Subject, write: Write): Subject | undefined {
  const helpers = write.frames.slice(0, countHelpers(write.frames));
  if (!write.beforeMapping || isByExec(write) || !COPIERS.test(helpers.at(-1)?.name ?? ''))
    return undefined;
  const ranges = guest.spaceOf(write.thread).physicalRanges(subject.address, subject.length);
  const original = ranges && { ...subject, ranges, ownerId: write.thread.id };
  return original && bytesOf(guest, original).equals(bytesOf(guest, subject))
    ? original
    : undefined;
}

/**
 * The search is by physical address, since any page table may lead there. It goes on through the
 * copies that `fork` and copy-on-write make, which give a variable a new page and no new value.
 */
export async function findOrigin(guest: Guest, past: Past, asked: Subject): Promise<Origin> {
  const bytes = bytesOf(guest, asked);
  let copy: Write | undefined;
  for (let [subject, to] = [asked, past.end]; ;) {
    const last = await past.findLast<Sighting>({ to }, (events, found) =>
      watch(guest, subject, events, found),
    );
    const access = last?.access;
    const write = access && (await examine(guest, past, subject, { ...last, access }));
    if (!write) await past.seek(last?.position ?? past.start);
    if (!bytesOf(guest, subject).equals(bytes)) return { kind: 'edit' };
    if (!write) return { kind: last ? 'call' : 'none' };
    const original = originalOf(guest, subject, write);
    if (!original) return { ...write, copy };
    copy ??= write;
    [subject, to] = [original, write.position];
  }
}

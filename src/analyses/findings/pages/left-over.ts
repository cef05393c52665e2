/** Settles, from the past, whether the doubtful pointers to a page hold it or are left over. */

import type { Address } from '../../../../emulator';
import {
  type DoubtfulReference,
  type Guest,
  pageBehind,
  type PageNumber,
  type Process,
  stackPageOf,
  wordAt,
} from '../../../guest';
import type { Range } from '../../../symbols';
import type { Inquiry } from '../detector';
import { stretchBefore } from './lookback';
import { type CpuStep, sight, watchWord } from './sightings';

/** A thread that has changed a slot may go on working with it for this many steps. */
const RECENT_STEPS = 5_000_000;

/** Whether a word of a stack was written since its thread last came from user mode. */
async function isOfThisCall(
  { guest, past }: Inquiry,
  address: Address,
  stack: PageNumber,
  allocatedAt: number,
): Promise<boolean> {
  // `kalloc` has the pointer a little before the page leaves its list.
  const from = Math.max(0, allocatedAt - RECENT_STEPS);
  const last = await past.findLast<'write' | 'entry'>({ from }, (events, found) => {
    watchWord(guest, events, address - guest.symbols.kernelOffset, 'write', () => found('write'));
    events.onTrap(
      (cpu, trap) => trap.fromUser && stackPageOf(guest, cpu) === stack && found('entry'),
    );
  });
  return last === 'write';
}

/** A kernel that keeps a page for a slot's next user looks at the member before it first sets it. */
async function isLookedAtFirst({ guest, past }: Inquiry, address: Address): Promise<boolean> {
  const physical = address - guest.symbols.kernelOffset;
  let first: 'read' | 'set' | undefined;
  await past.replay(
    {},
    (events) => {
      if (wordAt(guest, physical) !== 0) first = 'read';
      watchWord(guest, events, physical, 'any', (_, { write }) => {
        if (!write) first ??= 'read';
        else if (wordAt(guest, physical) !== 0) first ??= 'set';
      });
    },
    () => first !== undefined,
  );
  return first !== 'set';
}

/** When the first program ran. What the boot gives to a slot is meant to stay there. */
async function findEndOfBoot({ guest, past }: Inquiry): Promise<number> {
  let end: number | undefined;
  await past.replay(
    {},
    (events) => events.onTrap((_, { fromUser }) => fromUser && (end ??= guest.machine.position)),
    () => end !== undefined,
  );
  return end ?? past.end;
}

/** Whether a thread on this stack is running or ready to. */
function mayGoOn(guest: Guest, stack: PageNumber): boolean {
  const isReady = (process: Process): boolean =>
    process.state === 'RUNNABLE' && pageBehind(guest, process.field('kstack') ?? 0) === stack;
  return (
    guest.machine.cpus.some((cpu) => stackPageOf(guest, cpu) === stack) ||
    (guest.processes?.all().some(isReady) ?? true)
  );
}

/** The starts of the slots that were changed by a thread which is still in the same system call. */
async function findBusySlots({ guest, past }: Inquiry, slots: Range[]): Promise<Set<Address>> {
  const writers = new Map<Address, PageNumber>();
  await past.replay(stretchBefore(past.end, RECENT_STEPS), (events) => {
    for (const [start, end] of new Map(slots.map(({ start, end }) => [start, end]))) {
      events.addWatchpoint({
        address: start - guest.symbols.kernelOffset,
        length: end - start,
        access: 'write',
        onHit: (cpu) => {
          writers.set(start, stackPageOf(guest, cpu));
          return false;
        },
      });
    }
    events.onTrap((cpu, { fromUser }) => {
      for (const [start, stack] of fromUser ? writers : [])
        if (stack === stackPageOf(guest, cpu)) writers.delete(start);
    });
  });
  return new Set([...writers].filter(([, stack]) => mayGoOn(guest, stack)).map(([start]) => start));
}

/** The addresses of those that do hold their pages. */
export async function findLiveReferences(
  inquiry: Inquiry,
  references: readonly DoubtfulReference[],
  allocationOf: (page: PageNumber) => CpuStep,
): Promise<Address[]> {
  const slots = references.flatMap(({ doubt }) => (doubt.kind === 'slot' ? doubt.slot : []));
  const busy = slots.length > 0 ? await findBusySlots(inquiry, slots) : new Set();
  const endOfBoot = slots.length > 0 ? await findEndOfBoot(inquiry) : 0;
  const isKept = new Map<string, boolean>();
  const isLive = async ({ address, page, doubt }: DoubtfulReference): Promise<boolean> => {
    const allocation = allocationOf(page);
    if (doubt.kind === 'stack')
      return isOfThisCall(inquiry, address, doubt.stack, allocation.position);
    if (doubt.kind === 'scheduler')
      return !(await sight(inquiry, allocation, () => 0)).frames.some(({ user }) => user);
    const { reusable, slot } = doubt;
    if (busy.has(slot.start) || allocation.position < endOfBoot) return true;
    if (!reusable) return false;
    const kept = isKept.get(reusable) ?? (await isLookedAtFirst(inquiry, address));
    isKept.set(reusable, kept);
    return kept;
  };
  const live: Address[] = [];
  for (const reference of references) if (await isLive(reference)) live.push(reference.address);
  return live;
}

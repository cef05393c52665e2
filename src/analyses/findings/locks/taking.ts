/** Goes back to where a lock was taken, and decides which function answers for it. */

import type { Cpu, Hooks } from '../../../../emulator';
import {
  calleeOf,
  type Frame,
  type Guest,
  isSchedulerLock,
  type KernelLocks,
  type Lock,
  lockWordOf,
  meansHeld,
  leavesLockToCaller,
} from '../../../guest';
import { sizeOf } from '../../../symbols';
import type { Inquiry } from '../detector';
import { type CpuPosition, Sighting } from './sighting';

export interface LockInquiry extends Inquiry {
  readonly locks: KernelLocks;
}

/** These give a lock up, and have it again when they return. */
const LENDERS = ['sleep', 'sched'];

/** Reports each time that a lock becomes held or free. Those who spin for it write to it too. */
export function watchLock(
  { guest, locks }: LockInquiry,
  hooks: Hooks,
  lock: Lock,
  onChange: (cpu: Cpu, isHeld: boolean) => void,
): void {
  let wasHeld = meansHeld(lock, locks.readWordOf(lock));
  hooks.addWatchpoint({
    address: lockWordOf(lock) - guest.symbols.kernelOffset,
    length: sizeOf(lock.word.type),
    access: 'write',
    onHit: (cpu) => {
      if (meansHeld(lock, locks.readWordOf(lock)) !== wasHeld) onChange(cpu, (wasHeld = !wasHeld));
      return false;
    },
  });
}

/** Reports the position at which a CPU will have gone over to another thread. */
function watchSwitches(guest: Guest, hooks: Hooks, onSwitch: (step: CpuPosition) => void): void {
  const { kernel } = guest.symbols;
  const start = kernel?.symbols.named('swtch')?.address;
  let instruction = start === undefined ? undefined : kernel?.instructionAt(start);
  while (instruction?.kind === 'other') instruction = kernel?.instructionAt(instruction.next);
  if (instruction?.kind !== 'return') return;
  hooks.addBreakpoint({
    address: instruction.address,
    onHit: ({ index }) => (onSwitch({ position: guest.machine.position + 1, cpu: index }), false),
  });
}

/** Looks past the functions that are meant to return with the lock. The machine must be there. */
function withKeeper({ locks }: LockInquiry, sighting: Sighting, lock: Lock): Sighting {
  const { frames, thread } = sighting;
  const handsOn = (frame: Frame, caller: Frame | undefined): boolean => {
    if (frame.name !== 'sleep')
      return LENDERS.includes(frame.name) || leavesLockToCaller(lock, frame, caller);
    return (locks.passedTo(thread, frame, 1) ?? lock).address === lock.address;
  };
  let { depth } = sighting;
  while (depth + 1 < frames.length && handsOn(frames[depth], frames[depth + 1])) depth++;
  return sighting.atDepth(depth);
}

/** Where a lock that is held at the end came to its holder, be it from the scheduler. */
export async function findTaking(inquiry: LockInquiry, lock: Lock): Promise<Sighting | undefined> {
  const { guest, past, locks } = inquiry;
  past.returnToEnd();
  const holder = locks.cpuHolding(lock)?.index;
  const step = await past.findLast<CpuPosition>({}, (events, found) => {
    watchLock(inquiry, events, lock, ({ index }, isHeld) => {
      if (isHeld) found({ position: guest.machine.position, cpu: index });
    });
    if (isSchedulerLock(lock)) watchSwitches(guest, events, (at) => at.cpu === holder && found(at));
  });
  if (!step) return undefined;
  const taking = withKeeper(inquiry, await Sighting.at(inquiry, step), lock);
  if (!isSchedulerLock(lock) || taking.frames[0].name !== 'sched') return taking;

  // A function that ends with its call of `sched` has left no frame, but had one when it took it.
  const callee = calleeOf(taking.frames, taking.depth);
  if (callee === undefined || callee === taking.frames[taking.depth - 1].name) return taking;
  const own = await findOwnTaking(inquiry, lock, taking, (each) => each);
  return own?.frame.name === callee ? own : taking;
}

/** The last time before a moment that its thread took a lock, of those that `accept` gives back. */
function findOwnTaking(
  inquiry: LockInquiry,
  lock: Lock,
  before: Sighting,
  accept: (taking: Sighting) => Sighting | undefined,
): Promise<Sighting | undefined> {
  return inquiry.past.findLast<Sighting>({ to: before.position }, (events, found) =>
    watchLock(inquiry, events, lock, (cpu, isHeld) => {
      const taking = isHeld && before.isRunningOn(cpu) && accept(Sighting.on(inquiry.guest, cpu));
      if (taking) found(taking);
    }),
  );
}

function isLent({ frames, depth }: Sighting): boolean {
  return LENDERS.includes(calleeOf(frames, depth) ?? '');
}

/** For a function that has only got a lock back from `sleep`: where it took it itself. */
export async function findFirstTaking(
  inquiry: LockInquiry,
  lock: Lock,
  latest: Sighting,
): Promise<Sighting> {
  if (!isLent(latest)) return latest;
  const first = await findOwnTaking(inquiry, lock, latest, (taking) => {
    const own = taking.within(latest);
    // Outside the function, it was a caller that took it.
    return own && isLent(own) ? undefined : (own ?? latest);
  });
  return first ?? latest;
}

/** Turns the positions that were kept into stacks and places. */

import type { Address, Cpu, Hooks, WatchedAccess } from '../../../../emulator';
import {
  callsIn,
  stackPageAt,
  stackPageOf,
  type Frame,
  type Guest,
  stackOf,
  type Thread,
} from '../../../guest';
import type { Inquiry } from '../detector';
import type { FindingPlace } from '../finding';
import { lineOf, placeOf } from '../places';

/** A helper that was reached by a tail call has run for fewer steps than this. */
const TAIL_CALL_STEPS = 1_000_000;

/** One CPU, at one position. */
export interface CpuStep {
  readonly position: number;
  readonly cpu: number;
}

export interface PageSighting extends CpuStep {
  /** Where the run has these frames. It is earlier than `position` if a tail call has hidden one. */
  readonly shownAt: number;
  readonly thread: Thread;
  readonly frames: readonly Frame[];
  /** How many of the innermost frames only did as they were told. */
  readonly hidden: number;
}

export function stepOf({ machine }: Guest, cpu: Cpu): CpuStep {
  return { position: machine.position, cpu: cpu.index };
}

/** The last tail call by which the CPU's thread came from a function that is missing below a frame. */
async function findTailCall(
  { guest, past }: Inquiry,
  { position, frames, hidden }: PageSighting,
): Promise<CpuStep | undefined> {
  const { kernel } = guest.symbols;
  const [callee, caller] = [frames[hidden - 1], frames[hidden]];
  if (!kernel || !callee || !caller || caller.trap || callee.cfa === caller.cfa) return undefined;
  const call = callsIn(kernel, caller.address).find(({ next }) => next === caller.pc);
  const target = call?.kind === 'call' ? call.target : undefined;
  if (target === undefined || call?.name === callee.name) return undefined;

  const stack = stackPageAt(guest, callee.cfa ?? 0);
  const jumps = callsIn(kernel, target).filter(({ kind }) => kind !== 'call');
  const from = Math.max(0, position - TAIL_CALL_STEPS);
  return past.findLast<CpuStep>({ from, to: position }, (events, found) => {
    const onHit = (cpu: Cpu): boolean => {
      if (stackPageOf(guest, cpu) === stack) found(stepOf(guest, cpu));
      return false;
    };
    for (const { address } of jumps) events.addBreakpoint({ address, onHit });
  });
}

/** Leaves the machine anywhere. */
export async function sight(
  inquiry: Inquiry,
  step: CpuStep,
  hide: (frames: readonly Frame[]) => number,
): Promise<PageSighting> {
  const { guest, past } = inquiry;
  const look = async ({ position, cpu }: CpuStep): Promise<PageSighting> => {
    await past.seek(position);
    const thread = guest.threadOn(guest.machine.cpus[cpu]);
    const frames = stackOf(guest, thread);
    return { ...step, shownAt: position, thread, frames, hidden: hide(frames) };
  };
  const sighting = await look(step);
  const tailCall = await findTailCall(inquiry, sighting);
  return tailCall ? look(tailCall) : sighting;
}

export function toPlace(
  guest: Guest,
  { thread, frames, hidden, shownAt }: PageSighting,
  role: string,
  description: string,
): FindingPlace {
  return {
    ...placeOf(guest, thread, { role, description, hide: () => hidden }, frames),
    position: shownAt,
  };
}

/** As in `wait() at proc.c:290`. */
export function whoAndWhere(place: FindingPlace): string {
  return `${place.function}() at ${lineOf(place)}`;
}

/** The canonical address of the outermost frame in the kernel, which is near the top of the stack. */
export function topOfStack({ frames }: PageSighting): Address {
  return frames.findLast(({ user, cfa }) => !user && cfa !== undefined)?.cfa ?? 0;
}

/** Hears of accesses to the word at a physical address, and never stops the run. */
export function watchWord(
  { architecture }: Guest,
  hooks: Hooks,
  address: Address,
  access: 'read' | 'write' | 'any',
  listener: (cpu: Cpu, access: WatchedAccess) => void,
): void {
  const onHit = (cpu: Cpu, made: WatchedAccess): boolean => {
    listener(cpu, made);
    return false;
  };
  hooks.addWatchpoint({ address, length: architecture.wordBytes, access, onHit });
}

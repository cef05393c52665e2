/** What every explanation of a hang does with the past. */

import { type Address, type Cpu, PAGE_BYTES } from '../../../../emulator';
import { type Frame, type Guest, kernelThreadOn, type Process } from '../../../guest';
import type { RunEvents, Stretch } from '../../../recording';
import type { Inquiry } from '../detector';
import type { FindingPlace } from '../finding';
import { lineOf, placeOf, type PlaceOptions } from '../places';

/** No search goes further than this many steps, which take about a second to replay. */
export const SEARCH_STEPS = 250_000_000;

/** The moment just before one CPU's step. */
export interface StepAt {
  readonly cpu: Cpu;
  readonly position: number;
  readonly time: number;
}

export function nextStep({ machine }: Guest, cpu: Cpu): StepAt {
  return { cpu, position: machine.position, time: machine.now };
}

/** For a watchpoint, which hears of a step once it is complete. */
export function lastStep(guest: Guest, cpu: Cpu): StepAt {
  return { ...nextStep(guest, cpu), position: guest.machine.position - 1 };
}

/** The page of a CPU's kernel stack, which tells one thread from another in any kernel. */
export function stackPageOf(guest: Guest, cpu: Cpu): number {
  return Math.floor(guest.stackPointer(cpu) / PAGE_BYTES);
}

export function recentStretch({ past }: Inquiry, to = past.end): Stretch {
  return { from: Math.max(past.start, to - SEARCH_STEPS), to };
}

/** Calls back with a CPU at the first instruction of a function of the kernel, if it has that. */
export function onCall(
  guest: Guest,
  events: RunEvents,
  name: string,
  listener: (cpu: Cpu) => void,
): void {
  const address = guest.symbols.kernel?.symbols.named(name)?.address;
  if (address !== undefined)
    events.addBreakpoint({ address, onHit: (cpu) => (cpu.userMode || listener(cpu), false) });
}

/** Calls back after each access to some of the kernel's memory. */
export function onAccess(
  guest: Guest,
  events: RunEvents,
  { address, length }: { readonly address: Address; readonly length: number },
  access: 'read' | 'write',
  listener: (cpu: Cpu, address: Address) => void,
): () => void {
  const { kernelOffset } = guest.symbols;
  return events.addWatchpoint({
    address: address - kernelOffset,
    length,
    access,
    onHit: (cpu, hit) => (listener(cpu, hit.address + kernelOffset), false),
  });
}

export function findStateChange(
  { guest, past }: Inquiry,
  process: Process,
  stretch: Stretch,
): Promise<StepAt | undefined> {
  return past.findLast<StepAt>(stretch, (events, found) => {
    onAccess(guest, events, process.stateField, 'write', (cpu) => found(lastStep(guest, cpu)));
  });
}

/** Leaves the machine there. */
export async function placeAt(
  { guest, past }: Inquiry,
  { cpu, position }: Pick<StepAt, 'cpu' | 'position'>,
  options: PlaceOptions,
): Promise<FindingPlace> {
  await past.seek(position);
  return placeOf(guest, kernelThreadOn(guest, cpu), options);
}

/** As in `piperead() at pipe.c:70`. */
export function inFunctionAt(place: FindingPlace): string {
  return place.file ? `${place.function}() at ${lineOf(place)}` : `${place.function}()`;
}

/** How many frames lie within the innermost one of the program's own C. */
export function countKernelFrames(frames: readonly Frame[]): number {
  const first = frames.findIndex(({ user, routine }) => user && routine);
  return Math.max(first, 0);
}

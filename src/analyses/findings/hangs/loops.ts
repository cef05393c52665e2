/** Explains a CPU that loops, or has halted, with interrupts off. */

import type { Cpu } from '../../../../emulator';
import {
  countLockFrames,
  describeThread,
  type Frame,
  kernelThreadOn,
  MILLISECOND,
  readLocks,
  readsInput,
  stackOf,
} from '../../../guest';
import { listOf } from '../../../list-of';
import type { Inquiry } from '../detector';
import type { Finding, FindingPlace } from '../finding';
import { lineOf, placeOf } from '../places';
import { inFunctionAt, placeAt, SEARCH_STEPS } from './looking-back';
import { describeWantedLock } from './sleeper-report';

/** How many of a loop's steps are looked at to find its line. */
const LOOP_STEPS = 20_000;
/** No sound kernel keeps interrupts off for this long once it has booted. */
const LONG_TIME = 250 * MILLISECOND;

/** Whether a CPU has taken no interrupt for a long time. The machine must be at the end. */
export async function hasBeenDeaf({ guest, past }: Inquiry, cpu: Cpu): Promise<boolean> {
  const { machine } = guest;
  const since = machine.now - LONG_TIME;
  const from = past.end - machine.cpus.length * 2 * SEARCH_STEPS;
  const wasDeaf = await past.findLast<boolean>({ from }, (events, found) => {
    if (machine.now <= since) found(true);
    events.onTrap((where) => where === cpu && found(machine.now <= since));
  });
  return wasDeaf ?? false;
}

/** The stack at each instruction of the loop that a CPU is in at the end, with when it was there. */
async function sampleLoop(
  { guest, past }: Inquiry,
  cpu: Cpu,
): Promise<{ position: number; frames: Frame[] }[]> {
  const { machine } = guest;
  const address = cpu.programCounter;
  // A parked CPU runs seldom, and a busy one must have steps enough left to take.
  const to =
    cpu.activity === 'running' ? past.end - machine.cpus.length * 20 * LOOP_STEPS : past.end;
  const start = await past.findLast<number>({ from: to - SEARCH_STEPS, to }, (events, found) => {
    let hits = 0;
    const remove = events.addBreakpoint({
      address,
      onHit: (where) => {
        if (where !== cpu) return false;
        found(machine.position);
        if (++hits === LOOP_STEPS) remove();
        return false;
      },
    });
  });
  if (start === undefined) return [];
  await past.seek(start);
  const samples = new Map<string, { position: number; frames: Frame[] }>();
  for (let steps = 0; steps < LOOP_STEPS; steps++) {
    const key = `${cpu.programCounter} ${guest.stackPointer(cpu)}`;
    const frames = samples.has(key) ? undefined : stackOf(guest, guest.threadOn(cpu));
    if (!past.step(cpu)) break;
    if (frames) samples.set(key, { position: machine.position - 1, frames });
  }
  return [...samples.values()];
}

/** Whether a CPU's loop asks for a key. The machine must be at the end. */
export async function pollsForInput(inquiry: Inquiry, cpu: Cpu): Promise<boolean> {
  const { guest, past } = inquiry;
  const samples = await sampleLoop(inquiry, cpu);
  if (samples.some(({ frames }) => readsInput(frames))) return true;
  if (samples.length === 0) return false;
  await past.seek(samples[0].position);
  for (let steps = 0; steps < LOOP_STEPS && past.step(cpu); steps++)
    if (guest.architecture.dataFlow(cpu, guest.spaceOn(cpu))?.readsKeyboard) return true;
  return false;
}

/** The first line of the loop, in the innermost function that it never leaves. */
export async function placeOfLoop(
  inquiry: Inquiry,
  cpu: Cpu,
  description: string,
): Promise<FindingPlace> {
  const { guest } = inquiry;
  const atEnd = placeOf(guest, kernelThreadOn(guest, cpu), { role: 'loop', description });
  const samples = cpu.activity === 'halted' ? [] : await sampleLoop(inquiry, cpu);
  const identity = (frame: Frame | undefined): unknown => frame?.routine ?? frame?.name;
  const isShared = (depth: number): boolean =>
    samples.every(
      ({ frames }) =>
        frames.length >= depth &&
        identity(frames.at(-depth)) === identity(samples[0].frames.at(-depth)),
    );
  let depth = 0;
  while (samples.length > 0 && isShared(depth + 1)) depth++;
  const lineAt = ({ frames }: { frames: Frame[] }): number =>
    frames.at(-depth)?.source?.line || Infinity;
  const first = samples.toSorted((a, b) => lineAt(a) - lineAt(b)).at(0);
  if (!first || depth === 0) return atEnd;
  const hide = (frames: readonly Frame[]): number => frames.length - depth;
  return placeAt(inquiry, { ...first, cpu }, { role: 'loop', description, hide });
}

/** The machine must be at the end. */
export async function explainLoop(inquiry: Inquiry, cpu: Cpu, isProven: boolean): Promise<Finding> {
  const { guest } = inquiry;
  const finding = (place: FindingPlace, message: string, details: string[] = []): Finding => ({
    kind: 'hang',
    key: `hang loop ${lineOf(place)}`,
    message,
    details,
    names: [],
    places: [place],
  });
  const thread = kernelThreadOn(guest, cpu);
  const where = `CPU ${cpu.index}${thread.process ? `, running ${describeThread(thread)},` : ''}`;
  const wanted = describeWantedLock(guest, guest.threadOn(cpu));
  if (wanted) {
    const options = { role: 'acquire', description: `spins for ${wanted}`, hide: countLockFrames };
    const place = placeOf(guest, thread, options);
    return finding(place, `${where} spins in ${inFunctionAt(place)} for ${wanted}.`);
  }
  if (cpu.activity === 'halted') {
    const description = 'halted with interrupts off';
    const hide = (frames: readonly Frame[]): number => Number(/^(hlt|halt)$/.test(frames[0].name));
    const place = placeOf(guest, thread, { role: 'halt', description, hide });
    return finding(
      place,
      `${where} halted in ${inFunctionAt(place)} with interrupts off, so nothing can wake it.`,
    );
  }

  const place = await placeOfLoop(inquiry, cpu, 'loops with interrupts off');
  // At the end it may be within a function that holds more.
  await inquiry.past.seek(place.position);
  const locks = readLocks(guest);
  const held =
    typeof locks === 'object'
      ? locks.heldBy(guest.threadOn(cpu)).map((lock) => locks.describe(lock))
      : [];
  const details = held.length > 0 ? [`It holds ${listOf(held)}.`] : [];
  const loop = `${where} loops in ${inFunctionAt(place)} with interrupts off`;
  return isProven
    ? finding(place, `${loop}, and nothing can end the loop.`, details)
    : finding(
        place,
        `${loop}, and had taken no interrupt for a long time when the run timed out.`,
        [...details, 'It is not proven that the loop never ends: it may only be slow.'],
      );
}

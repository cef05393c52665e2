/** Explains a process that is not asleep, and yet is never given a CPU. */

import type { Address, Cpu } from '../../../../emulator';
import {
  countWakeFrames,
  describeThread,
  type Frame,
  innermostTrap,
  type KernelThread,
  MILLISECOND,
  pathsTo,
} from '../../../guest';
import { readUnsigned } from '../../../arch';
import { sizeOf } from '../../../symbols';
import type { Inquiry } from '../detector';
import type { Finding, FindingPlace } from '../finding';
import { lineOf, placeOf } from '../places';
import { inFunctionAt, lastStep, onAccess, placeAt, type StepAt } from './looking-back';
import { placeOfLoop } from './loops';

/** Even a parked scheduler makes a pass in this time. A busy one makes many in this many steps. */
const RECENT_TIME = 250 * MILLISECOND;
const SCHEDULER_STEPS = 4_000_000;
const MAX_LOOKS = 64;

type Look = StepAt & { readonly address: Address };

/** The scheduler's last look at a process, best of all at something besides its state. */
async function findLastLook(
  { guest, past }: Inquiry,
  { process }: KernelThread,
): Promise<Look | undefined> {
  const looks: Look[] = [];
  const since = guest.machine.now - RECENT_TIME;
  await past.findLast<true>({ from: past.end - SCHEDULER_STEPS }, (events, found) => {
    const stop = onAccess(guest, events, process.extent, 'read', (cpu, address) => {
      if (guest.machine.now < since || innermostTrap(guest, guest.threadOn(cpu))) return;
      if (looks.push({ ...lastStep(guest, cpu), address }) === MAX_LOOKS) stop();
      found(true);
    });
  });
  const isOfState = ({ address }: Look): boolean => address === process.stateField.address;
  const latest = looks.slice(-MAX_LOOKS / 4);
  return latest.findLast((look) => !isOfState(look)) ?? latest.at(-1);
}

/** The machine must be at the end. `since` is the step that gave the process its state. */
export async function explainPassedOver(
  inquiry: Inquiry,
  thread: KernelThread,
  cpu: Cpu,
  since: StepAt | undefined,
): Promise<Finding> {
  const { guest, past } = inquiry;
  const who = describeThread(thread);
  const { state } = thread.process;
  const waiting = placeOf(guest, thread, { role: 'process', description: `is ${state}` });
  const hide = (frames: readonly Frame[]): number =>
    countWakeFrames(frames) || Number(frames[0].name === 'allocproc');
  const options = { role: 'write', description: `made ${who} ${state}`, hide };
  const made = since && (await placeAt(inquiry, since, options));
  const finding = (message: string, ...places: (FindingPlace | undefined)[]): Finding => {
    const known = [...places, waiting].filter((each) => each?.stack.length) as FindingPlace[];
    const key = `hang ${state} ${known.map(lineOf).at(0)}`;
    return { kind: 'hang', key, message, details: [], names: [], places: known };
  };
  if (state !== 'RUNNABLE') {
    const origin = made ? `since ${inFunctionAt(made)}` : 'for a long time';
    return finding(
      `${who} has been ${state} ${origin}, but is on no CPU, and nothing makes it RUNNABLE.`,
      made,
    );
  }

  past.returnToEnd();
  const look = await findLastLook(inquiry, thread);
  past.returnToEnd();
  if (!look) {
    const loop = await placeOfLoop(inquiry, cpu, 'looks for a process to run');
    return finding(
      `${who} is RUNNABLE, but the loop in ${inFunctionAt(loop)} never looks at it.`,
      loop,
      made,
    );
  }
  const path = pathsTo(guest, look.address).at(-1);
  const isOfState = look.address === thread.process.stateField.address;
  const value =
    path && readUnsigned(guest.kernelMemory, path.address, Math.min(sizeOf(path.type), 4));
  const why =
    path && !isOfState ? `, where it finds that its ${path.member} is ${(value ?? 0) | 0}` : '';
  const passed = await placeAt(inquiry, look, {
    role: 'scheduler',
    description: `passes over ${who}`,
  });
  return finding(
    `${who} is RUNNABLE and a CPU is free, but ${passed.function}() passes over it at ${lineOf(passed)}${why}.`,
    passed,
    made,
  );
}

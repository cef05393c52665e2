/** Says why a run is stuck, or what was amiss when it timed out. */

import type { Cpu } from '../../../../emulator';
import { kernelThreadOn, kernelThreads, SECOND } from '../../../guest';
import type { Inquiry } from '../detector';
import type { Finding } from '../finding';
import { lineOf } from '../places';
import { explainMissingAcknowledgement } from './interrupts';
import { findStateChange, inFunctionAt, recentStretch } from './looking-back';
import { explainLoop, hasBeenDeaf, placeOfLoop, pollsForInput } from './loops';
import { explainPassedOver } from './passed-over';
import { explainPipe } from './pipes';
import { findSleepCauses, namedSleepers } from './sleep-causes';
import { describeWantedLock, type NamedSleeper, withSleepers } from './sleeper-report';

/** Longer than any boot, in which interrupts are off. */
const BOOT_TIME = 2 * SECOND;
/** At a time-out, a process that has waited this long beside free CPUs is not just next in line. */
const LONG_WAIT = SECOND;
const AWAKE = ['RUNNABLE', 'RUNNING', 'EMBRYO'];

function startedCpus({ guest }: Inquiry): Cpu[] {
  return guest.machine.cpus.filter(({ activity }) => activity !== 'unstarted');
}

/** A CPU that spins for a lock is an effect, if another loops of its own accord. */
async function explainLoops(inquiry: Inquiry, isProven: boolean): Promise<Finding[]> {
  const { guest, past } = inquiry;
  const deaf: Cpu[] = [];
  for (const cpu of startedCpus(inquiry)) {
    const mayBeBooting =
      !isProven && guest.machine.now < BOOT_TIME && !kernelThreadOn(guest, cpu).process;
    if (!cpu.interruptsEnabled && !mayBeBooting && (await hasBeenDeaf(inquiry, cpu)))
      deaf.push(cpu);
    past.returnToEnd();
  }
  // Some kernels put the CPUs that they have no use for to rest.
  const isRetired = (cpu: Cpu): boolean =>
    cpu.index > 0 && cpu.activity === 'halted' && !kernelThreadOn(guest, cpu).process;
  const stuck = deaf.filter((cpu) => !isRetired(cpu));
  const looping = stuck.filter((cpu) => !describeWantedLock(guest, guest.threadOn(cpu)));
  const findings: Finding[] = [];
  for (const cpu of looping.length > 0 ? looping : stuck) {
    if (!isProven && (await pollsForInput(inquiry, cpu))) return [];
    past.returnToEnd();
    findings.push(await explainLoop(inquiry, cpu, isProven));
    past.returnToEnd();
  }
  return findings;
}

async function explainInterrupts(inquiry: Inquiry): Promise<Finding[]> {
  for (const cpu of startedCpus(inquiry)) {
    inquiry.past.returnToEnd();
    if (!cpu.interruptsEnabled || !(await hasBeenDeaf(inquiry, cpu))) continue;
    const finding = await explainMissingAcknowledgement(inquiry, cpu);
    if (finding) return [finding];
  }
  return [];
}

/** Starvation behind a process that runs is the policy's business, so every CPU must be free. */
async function explainAwake(inquiry: Inquiry, isProven: boolean): Promise<Finding[]> {
  const { guest, past } = inquiry;
  const { now } = guest.machine;
  const threads = kernelThreads(guest) ?? [];
  const waiting = AWAKE.flatMap((state) =>
    threads.filter(({ process }) => process.state === state),
  );
  if (waiting.length === 0 || threads.some(({ cpu }) => cpu)) return [];
  const [thread] = waiting;
  // Somebody asleep may be in the middle of making it.
  if (!isProven && thread.process.state !== 'RUNNABLE') return [];
  const since = await findStateChange(inquiry, thread.process, recentStretch(inquiry));
  if (!isProven && since && now - since.time < LONG_WAIT) return [];
  past.returnToEnd();
  const finding = await explainPassedOver(inquiry, thread, guest.machine.cpus[0], since);
  const doubt = 'It is not proven that it would never be picked.';
  return [isProven ? finding : { ...finding, details: [doubt] }];
}

/** What can be said with no cause known. The machine must be at the end. */
async function describeStandstill(
  inquiry: Inquiry,
  all: readonly NamedSleeper[],
): Promise<Finding> {
  const { guest } = inquiry;
  const [first] = all;
  const pipe = first?.reason === 'pipe' ? explainPipe(guest, first) : undefined;
  if (pipe) return pipe;
  const place = first?.place ?? (await placeOfLoop(inquiry, guest.machine.cpus[0], 'is idle'));
  const message = first
    ? `Every process is asleep, and nothing is left to wake ${first.who} from its sleep on ${first.channelName} in ${inFunctionAt(place)}.`
    : `No process can run, and the kernel only goes round the loop in ${inFunctionAt(place)}.`;
  const names = first ? [first.channelName.replace('&', '')] : [];
  return {
    kind: 'hang',
    key: `hang asleep ${lineOf(place)}`,
    message,
    details: [],
    names,
    places: [place],
  };
}

export async function diagnoseHang(inquiry: Inquiry, isProven: boolean): Promise<Finding[]> {
  const { past } = inquiry;
  const loops = await explainLoops(inquiry, isProven);
  if (loops.length > 0) return loops;

  const all = namedSleepers(inquiry);
  const searches = [
    () => explainInterrupts(inquiry),
    () => findSleepCauses(inquiry, all, isProven ? 'stuck' : 'going'),
    () => explainAwake(inquiry, isProven),
    async () => (isProven ? [await describeStandstill(inquiry, all)] : []),
  ];
  for (const search of searches) {
    past.returnToEnd();
    const [first, ...rest] = await search();
    if (first) return [isProven ? withSleepers(first, all) : first, ...rest];
  }
  return [];
}

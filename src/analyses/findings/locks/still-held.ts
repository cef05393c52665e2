/** Tells of a function that still runs, and has done what it must not do with a spinlock held. */

import { calleeOf, untilTrap } from '../../../guest';
import type { Finding } from '../finding';
import type { Sighting } from './sighting';
import { describeTaking, misuse, type Tenure } from './tenure';

export type LockOffence = 'retake' | 'sleep' | 'interrupts';

const NOTICED: Readonly<Record<LockOffence, string>> = {
  retake: 'asked for it again',
  sleep: 'gave up the CPU',
  interrupts: 'found interrupts on',
};

function describeOffence(
  offence: LockOffence,
  call: Sighting,
  end: Sighting,
  where: string,
): string {
  const untrapped = untilTrap(end.frames).length;
  const trap = call.depth >= untrapped ? end.frames[untrapped].trap : undefined;
  if (offence === 'interrupts' || trap?.kind === 'interrupt') {
    return `interrupts were on at ${where}, while it still held it`;
  }
  if (!trap && call.depth === end.depth && offence === 'retake') {
    return `again at ${where} without releasing it in between`;
  }
  const act = trap
    ? `had a ${trap.name} at ${where}, whose handler`
    : `called ${calleeOf(call.frames, call.depth)}() at ${where}, which`;
  return `still held it when it ${act} ${offence === 'retake' ? 'takes it too' : NOTICED.sleep}`;
}

function ruleAgainst(offence: LockOffence, end: Sighting): string {
  switch (offence) {
    case 'retake':
      return `${end.function} asked for it at ${end.line}, and a CPU cannot take a spinlock twice.`;
    case 'sleep':
      return 'A process may sleep or yield with no spinlock but the one that it passes to sleep().';
    case 'interrupts':
      return 'Interrupts must stay off for as long as a spinlock is held.';
  }
}

/** `end` is where the kernel noticed. */
export function stillHeldFinding(tenure: Tenure, end: Sighting, offence: LockOffence): Finding {
  const { lock, what, taken } = tenure;
  const call = end.within(taken) ?? end;
  return misuse(`${offence} ${taken.line} ${call.line}`, lock, {
    message: `${describeTaking(tenure)}, and ${describeOffence(offence, call, end, call.lineAfter(taken))}.`,
    details: [ruleAgainst(offence, end)],
    places: [
      taken.place('acquire', `took ${what}`),
      ...(call.depth > end.depth ? [call.place('call', 'still held it')] : []),
      end.place(offence === 'retake' ? 'acquire' : 'noticed', NOTICED[offence]),
    ],
  });
}

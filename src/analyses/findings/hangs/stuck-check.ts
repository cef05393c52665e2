/** The closer look at a quiet machine, which decides whether the run can go on. */

import type { Cpu } from '../../../../emulator';
import { type Guest, kernelThreadOn, readsInput, sleepers, stackOf } from '../../../guest';
import type { Inquiry } from '../detector';
import { nothingCanChange } from './proof';
import type { Quiet } from './quiet-watch';

export type Outlook =
  | { readonly kind: 'unproven' | 'panicked' | 'unrecognised' | 'stuck' }
  /** A key would still get an answer. These CPUs will not be the ones to give it. */
  | { readonly kind: 'waits for input'; readonly lost: readonly Cpu[] };

export function hasPanicked(guest: Guest): boolean {
  return guest.machine.cpus.some((cpu) =>
    stackOf(guest, guest.threadOn(cpu)).some(({ name, user }) => !user && name === 'panic'),
  );
}

function servesProgram(guest: Guest, cpu: Cpu): boolean {
  const thread = kernelThreadOn(guest, cpu);
  return thread.process !== undefined || stackOf(guest, thread).some(({ user }) => user);
}

export async function outlookOf(inquiry: Inquiry, quiet: Quiet): Promise<Outlook> {
  const { guest } = inquiry;
  if (hasPanicked(guest)) return { kind: 'panicked' };
  const started = guest.machine.cpus.filter(({ activity }) => activity !== 'unstarted');
  const open = started.filter(
    (cpu) => cpu.interruptsEnabled || quiet.interruptions.some((each) => each.cpu === cpu),
  );
  const closed = started.filter((cpu) => !open.includes(cpu));
  // A system call that spins with interrupts on may be waiting for what a key will do.
  if (open.some((cpu) => servesProgram(guest, cpu))) return { kind: 'unproven' };

  const asleep = sleepers(guest);
  const keyCounts = open.length > 0 && !quiet.keyIsIgnored;
  if (keyCounts) {
    if (!asleep) return { kind: 'unrecognised' };
    if (closed.some((cpu) => readsInput(stackOf(guest, guest.threadOn(cpu)))))
      return { kind: 'waits for input', lost: [] };
  }
  if (keyCounts && asleep?.some(({ reason }) => reason === 'input')) {
    const lost = closed.filter((cpu) => servesProgram(guest, cpu));
    const isProven = lost.length > 0 && (await nothingCanChange(inquiry, quiet));
    return { kind: 'waits for input', lost: isProven ? lost : [] };
  }
  return { kind: (await nothingCanChange(inquiry, quiet)) ? 'stuck' : 'unproven' };
}

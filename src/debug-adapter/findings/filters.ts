/** The check boxes under Breakpoints, which the protocol calls exception filters. */

import type { DebugProtocol } from '@vscode/debugprotocol';
import { FINDING_TITLES, type FindingKind } from '../../analyses/findings';

const COSTLY = 'It needs "sanitize": true.';

/** Leaks have none, since only the end of a run shows them. */
const WHEN: Record<Exclude<FindingKind, 'leak'>, string> = {
  panic: 'the kernel calls panic().',
  fault: 'the kernel kills a process for a bad address or instruction.',
  'triple-fault': 'the CPU cannot enter any fault handler, where a real PC would reboot.',
  unsupported: 'the guest uses hardware that the emulator does not have.',
  deadlock: "CPUs or processes wait for each other's locks.",
  hang: 'xv6 is proven unable to go on.',
  'lost-wakeup': 'all processes sleep, and one has missed its wakeup.',
  'lock-misuse': 'a lock is taken twice, released unheld, or kept too long.',
  'stack-overflow': 'the stack pointer leaves a kernel stack.',
  'stale-tlb': 'a page is used through a mapping that has changed, with no flush since.',
  'unknown-syscall': "a program makes a call that is not in the kernel's table.",
  race: `a variable is touched from two places with nothing to order them. ${COSTLY}`,
  'lock-order': `locks are taken in an order that could deadlock. ${COSTLY}`,
  'use-after-free': `a page is used after kfree(). ${COSTLY}`,
  'double-free': `a free page is freed again. ${COSTLY}`,
};

/** A filter's id is its kind, but for the one that is named after its kind of crash. */
export function filterOf(kind: string): string {
  return kind === 'fault' ? 'process-fault' : kind;
}

export const FILTERS: DebugProtocol.ExceptionBreakpointsFilter[] = Object.entries(WHEN).map(
  ([kind, when]) => ({
    filter: filterOf(kind),
    label: FINDING_TITLES[kind as FindingKind],
    description: `Stop when ${when}`,
    default: true,
  }),
);

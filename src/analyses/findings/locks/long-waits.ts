/** Notices, at next to no cost and with no DWARF, that somebody has long waited for a lock. */

import { type Cpu, PAGE_BYTES } from '../../../../emulator';
import { MILLISECOND, SECOND, sleepLockWaits } from '../../../guest';
import type { Watch } from '../detector';

const LOOK_INTERVAL = 50 * MILLISECOND;
/** While there is other work, a lock's holder may have to wait this long for its turn. */
const PATIENCE = SECOND;

interface Waiting {
  readonly since: number;
  /** How long it had lasted when it was last reported. The next report comes ever later. */
  reportedAfter: number;
}

export function watchLongWaits({ guest, events }: Watch, onLongWait: (key: string) => void): void {
  const { machine } = guest;
  const { kernel } = guest.symbols;
  if (!kernel) return;
  const begin = (): Waiting => ({ since: machine.now, reportedAfter: 0 });

  // These instructions run only when a sleep lock is found held, which is rare.
  const sleepers = new Map<number, Waiting>();
  const stackOn = (cpu: Cpu): number => Math.floor(guest.stackPointer(cpu) / PAGE_BYTES);
  for (const { address, next } of sleepLockWaits(kernel)) {
    events.addBreakpoint({ address, onHit: (cpu) => (sleepers.set(stackOn(cpu), begin()), false) });
    events.addBreakpoint({ address: next, onHit: (cpu) => (sleepers.delete(stackOn(cpu)), false) });
  }

  const review = (waiting: Waiting, patience: number): void => {
    const lasted = machine.now - waiting.since;
    if (lasted < Math.max(patience, 4 * waiting.reportedAfter)) return;
    waiting.reportedAfter = lasted;
    onLongWait(`long wait since ${waiting.since}`);
  };

  const spinners: (Waiting | undefined)[] = [];
  let nextLook = 0;
  events.onRound(() => {
    if (sleepers.size > 0 && machine.idle) {
      for (const waiting of sleepers.values()) review(waiting, LOOK_INTERVAL);
    }
    if (machine.now < nextLook) return;
    nextLook = machine.now + LOOK_INTERVAL;
    for (const waiting of sleepers.values()) review(waiting, PATIENCE);
    for (const { index, activity, interruptsEnabled } of machine.cpus) {
      const isSpinning = activity === 'waiting' && !interruptsEnabled;
      const waiting = (spinners[index] = isSpinning ? (spinners[index] ?? begin()) : undefined);
      if (waiting) review(waiting, 2 * LOOK_INTERVAL);
    }
  });
}

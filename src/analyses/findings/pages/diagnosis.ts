/** Finds the mistakes that the replay of the last stretch before a failure would not. */

import type { Cpu } from '../../../../emulator';
import type { Stretch } from '../../../recording';
import {
  countLockFrames,
  stackOf,
  FreeLists,
  hasDamagedPages,
  type PageAllocator,
} from '../../../guest';
import { type Inquiry, REPLAYED_STEPS, type Suspicion } from '../detector';
import type { Finding } from '../finding';
import { PageInspector } from './inspector';
import { stretchBefore } from './lookback';

/** The search ends when it has the mistake within this many steps. */
const WINDOW_STEPS = 50_000_000;
/** A page that is still mapped is noticed only when its process next enters the kernel. */
const AFTERMATH_STEPS = 20_000_000;
/** A lock fails within this many steps of its first use after the free, or is still being tried. */
const LOCK_STEPS = 2_000_000;

/** Gives the first finding. */
async function inspectStretch(
  inquiry: Inquiry,
  allocator: PageAllocator,
  stretch: Stretch,
): Promise<Finding[]> {
  const { guest, past } = inquiry;
  const suspicions = new Map<string, Suspicion>();
  const suspect = (suspicion: Suspicion): void => {
    if (!suspicions.has(suspicion.key)) suspicions.set(suspicion.key, suspicion);
  };
  const ignore = (): void => undefined;
  await past.replay(
    stretch,
    (events) =>
      new PageInspector(
        { guest, events, suspect, reportStuck: ignore, switchOff: ignore },
        allocator,
      ),
  );
  for (const suspicion of suspicions.values()) {
    const finding = await suspicion.explain(inquiry);
    if (finding) return [finding];
  }
  return [];
}

/** Damage stays until it causes the crash, so the moment when it was done can be found by halving. */
export async function findOldDamage(
  inquiry: Inquiry,
  allocator: PageAllocator,
): Promise<Finding[]> {
  const { guest, past } = inquiry;
  const isDamagedAt = async (position: number): Promise<boolean> => {
    await past.seek(position);
    return allocator.families.some((family) =>
      hasDamagedPages(guest, new FreeLists(guest, [family])),
    );
  };
  let [sound, damaged] = [past.start, past.end - REPLAYED_STEPS];
  if (damaged <= sound || !(await isDamagedAt(damaged))) return [];
  while (damaged - sound > WINDOW_STEPS) {
    const middle = Math.floor((sound + damaged) / 2);
    if (await isDamagedAt(middle)) damaged = middle;
    else sound = middle;
  }

  return inspectStretch(inquiry, allocator, { from: sound, to: damaged + AFTERMATH_STEPS });
}

/** A lock that fails may lie in a freed page, and then the lock is not what is wrong. */
export async function findFreedLock(
  inquiry: Inquiry,
  allocator: PageAllocator,
): Promise<Finding[]> {
  const { guest, past } = inquiry;
  const isAtLock = (cpu: Cpu): boolean => countLockFrames(stackOf(guest, guest.threadOn(cpu))) > 0;
  if (!guest.machine.cpus.some(isAtLock)) return [];
  const findings = await inspectStretch(inquiry, allocator, stretchBefore(past.end, LOCK_STEPS));
  return findings.filter(({ kind }) => kind === 'use-after-free');
}

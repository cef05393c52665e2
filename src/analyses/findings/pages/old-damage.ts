/** Finds a mistake that lies further back than the stretch that is replayed after a failure. */

import { FreeLists, hasDamagedPages, type PageAllocator } from '../../../guest';
import { type Inquiry, REPLAYED_STEPS, type Suspicion } from '../detector';
import type { Finding } from '../finding';
import { PageInspector } from './inspector';

/** The search ends when it has the mistake within this many steps. */
const WINDOW_STEPS = 50_000_000;
/** A page that is still mapped is noticed only when its process next enters the kernel. */
const AFTERMATH_STEPS = 20_000_000;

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

  const suspicions = new Map<string, Suspicion>();
  const suspect = (suspicion: Suspicion): void => {
    if (!suspicions.has(suspicion.key)) suspicions.set(suspicion.key, suspicion);
  };
  const ignore = (): void => undefined;
  await past.replay(
    { from: sound, to: damaged + AFTERMATH_STEPS },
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

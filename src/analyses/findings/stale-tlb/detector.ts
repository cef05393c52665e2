import type { StaleAccess } from '../../../../emulator';
import type { Detector } from '../detector';
import { staleFinding } from './finding';
import { differenceOf } from './mapping';

export const staleTlbDetector: Detector = {
  kinds: ['stale-tlb'],

  watch(watch) {
    const { guest, events } = watch;
    let isExact = false;
    events.onStaleAccess((access: StaleAccess) => {
      // Only a replay can tell which line made the change, so one is spent on each sort of change.
      const difference = differenceOf(guest.machine.cpus[access.cpu], access);
      watch.suspect({
        key: `stale-tlb:${difference}:${access.user}:${isExact}`,
        explain: (inquiry) => staleFinding(inquiry, access),
      });
      // A kernel that has come this close will do so again, and should not cost a replay each time.
      if (!isExact) events.onStaleAccess(() => undefined, 'exact');
      isExact = true;
    }, 'quick');
  },
};

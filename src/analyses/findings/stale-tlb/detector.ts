import type { TlbPrecision } from '../../../../emulator';
import type { Detector, Watch } from '../detector';
import { staleFinding } from './finding';
import { differenceOf } from './mapping';

function follow(watch: Watch, precision: TlbPrecision): void {
  const { guest, events } = watch;
  const stop = events.onStaleAccess((access) => {
    // Only a replay can tell which line made the change, so one is spent on each sort of change.
    const difference = differenceOf(guest.machine.cpus[access.cpu], access);
    watch.suspect({
      key: `stale-tlb:${difference}:${access.user}:${precision}`,
      explain: (inquiry) => staleFinding(inquiry, access),
    });
    if (precision === 'exact') return;
    // A kernel that has come this close will do so again, and should not cost a replay each time.
    follow(watch, 'exact');
    stop();
  }, precision);
}

export const staleTlbDetector: Detector = {
  kinds: ['stale-tlb'],
  watch: (watch) => follow(watch, 'user-pages'),
  inspect: (watch) => void follow(watch, 'all-pages'),
};

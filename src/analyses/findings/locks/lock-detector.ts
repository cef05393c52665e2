import { readLocks } from '../../../guest';
import type { Detector } from '../detector';
import type { FindingKind } from '../finding';
import { explainPanic } from './lock-panics';
import { watchLongWaits } from './long-waits';
import { explainWaits } from './waits';

/** After one of these, what a lock's memory holds is not its user's doing. */
const WRECKS_LOCKS: readonly FindingKind[] = ['stack-overflow', 'use-after-free', 'double-free'];

/** Finds locks that are misused, and waits for locks that can never end. */
export const lockDetector: Detector = {
  kinds: ['lock-misuse', 'deadlock'],

  watch(watch) {
    watchLongWaits(watch, (key) => {
      const locks = readLocks(watch.guest);
      if (typeof locks === 'string') return watch.switchOff(locks);
      watch.suspect({
        key,
        explain: async (inquiry) => (await explainWaits({ ...inquiry, locks })).at(0),
      });
    });
  },

  async diagnose(failure, inquiry, known) {
    if (known.some(({ kind }) => WRECKS_LOCKS.includes(kind))) return [];
    const locks = readLocks(inquiry.guest);
    if (typeof locks === 'string') return [];
    return failure.kind === 'crash'
      ? explainPanic({ ...inquiry, locks }, failure.crash)
      : explainWaits({ ...inquiry, locks });
  },
};

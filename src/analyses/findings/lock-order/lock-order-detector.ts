import { type Lock, lockClassOf, readLocks, releasesLock } from '../../../guest';
import type { Detector } from '../detector';
import type { Finding } from '../finding';
import { Sighting } from '../locks/sighting';
import { explainStrayRelease } from '../locks/stray-release';
import type { LockInquiry } from '../locks/taking';
import { isLeaked, leakFinding, readTenure } from '../locks/tenure';
import { LockTracer } from './lock-tracer';
import { explainCycle, explainInterruptible } from './order-findings';
import type { Acquisition } from './traced-lock';

async function explainKept(inquiry: LockInquiry, lock: Lock): Promise<Finding | undefined> {
  const tenure = inquiry.locks.isHeld(lock) ? await readTenure(inquiry, lock) : undefined;
  return tenure && isLeaked(tenure) ? leakFinding(tenure) : undefined;
}

async function explainRelease(
  inquiry: LockInquiry,
  step: Acquisition,
): Promise<Finding | undefined> {
  const { declared } = step.lock;
  const release = await Sighting.at(inquiry, step);
  const isRelease = release.frames.some(({ name }) => releasesLock(name));
  return declared && isRelease ? explainStrayRelease(inquiry, declared, release) : undefined;
}

/** Finds what could deadlock on another day, and misuse of sleep locks that no panic reveals. */
export const lockOrderDetector: Detector = {
  kinds: ['lock-order', 'lock-misuse', 'deadlock'],

  inspect(watch) {
    const locks = readLocks(watch.guest);
    if (typeof locks === 'string') return void watch.switchOff(locks);
    const suspect = (
      key: string,
      explain: (inquiry: LockInquiry) => Promise<Finding | undefined>,
    ): void => watch.suspect({ key, explain: (inquiry) => explain({ ...inquiry, locks }) });
    const suspectKept = (lock: Lock): void =>
      suspect(`kept ${lockClassOf(lock)}`, (inquiry) => explainKept(inquiry, lock));

    const tracer = new LockTracer(watch.guest, locks, {
      onCycle: (cycle) => {
        const classes = cycle.map(({ outer }) => outer.lock.className).sort();
        suspect(`lock cycle ${classes.join(' ')}`, (inquiry) => explainCycle(inquiry, cycle));
      },
      onInterruptible: (handler, other) =>
        suspect(`interruptible ${handler.lock.className}`, (inquiry) =>
          explainInterruptible(inquiry, handler, other),
        ),
      onKept: ({ declared }) => declared && suspectKept(declared),
      onStrayRelease: (step) =>
        suspect(`stray release ${step.lock.className}`, (inquiry) => explainRelease(inquiry, step)),
    });
    watch.events.onTrace((batch) => tracer.read(batch));

    return {
      // A process that exits with a lock never gets back to user mode.
      finish: () => {
        const held = locks.globals.filter((lock) => lock.kind === 'sleep' && locks.isHeld(lock));
        for (const lock of held)
          if (locks.holderOf(lock)?.process?.isZombie ?? true) suspectKept(lock);
      },
    };
  },
};

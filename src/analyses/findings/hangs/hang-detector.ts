import type { Detector, Inquiry, Watch } from '../detector';
import type { Finding } from '../finding';
import { diagnoseHang } from './diagnosis';
import { explainLoop } from './loops';
import { type Quiet, QuietWatch } from './quiet-watch';
import { findSleepCauses, namedSleepers } from './sleep-causes';
import { describeWantedLock } from './sleeper-report';
import { hasPanicked, outlookOf } from './stuck-check';

/** Whether a reader has slept through the line that was typed for it. */
async function readerMissedLine(inquiry: Inquiry): Promise<boolean> {
  const readers = namedSleepers(inquiry).filter(({ reason }) => reason === 'input');
  return (await findSleepCauses(inquiry, readers, 'stuck')).length > 0;
}

function watchForHangs(watch: Watch): void {
  // With no symbols, a shell that waits for a key looks like any other sleeper.
  if (!watch.guest.symbols.kernel) return;
  const examine = async (inquiry: Inquiry, quiet: Quiet): Promise<Finding | undefined> => {
    const { guest, past } = inquiry;
    const outlook = await outlookOf(inquiry, quiet);
    past.returnToEnd();
    if (outlook.kind !== 'unproven') quietWatch.rest();
    if (outlook.kind === 'stuck') watch.reportStuck();
    if (outlook.kind === 'unrecognised')
      watch.switchOff(`the kernel's processes are not recognised: ${guest.whyUnrecognised}`);
    if (outlook.kind !== 'waits for input') return undefined;

    const looping = outlook.lost.find((cpu) => !describeWantedLock(guest, guest.threadOn(cpu)));
    if (looping) return explainLoop(inquiry, looping, true);
    if (quiet.lineHasEnded && (await readerMissedLine(inquiry))) watch.reportStuck();
    return undefined;
  };
  const quietWatch = new QuietWatch(watch, (quiet) =>
    watch.suspect({ key: `hang ${quiet.from}`, explain: (inquiry) => examine(inquiry, quiet) }),
  );
}

/** Proves that a run cannot go on, and says why. */
export const hangDetector: Detector = {
  kinds: ['hang', 'lost-wakeup'],
  watch: watchForHangs,

  // A process in the background can be lost while the shell goes on.
  inspect: (watch) => ({
    finish: () =>
      watch.suspect({
        key: `lost in the background ${watch.guest.machine.position}`,
        explain: async (inquiry) =>
          (await findSleepCauses(inquiry, namedSleepers(inquiry), 'going')).at(0),
      }),
  }),

  async diagnose(failure, inquiry, known) {
    const { guest } = inquiry;
    const isExplained = known.some(({ kind }) => kind === 'deadlock' || kind === 'lock-misuse');
    if (failure.kind === 'crash' || isExplained || !guest.symbols.kernel || hasPanicked(guest))
      return [];
    return diagnoseHang(inquiry, failure.kind === 'stuck');
  },
};

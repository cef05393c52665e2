import type { Detector, Watch } from '../detector';
import { QuietWatch } from './quiet-watch';
import { outlookOf } from './stuck-check';

function watchForHangs(watch: Watch): void {
  // With no symbols, a shell that waits for a key looks like any other sleeper.
  if (!watch.guest.symbols.kernel) return;
  const quietWatch: QuietWatch = new QuietWatch(watch, (quiet) =>
    watch.suspect({
      key: `hang ${quiet.from}`,
      async explain(inquiry) {
        const outlook = await outlookOf(inquiry, quiet);
        if (outlook.kind !== 'unproven') quietWatch.rest();
        if (outlook.kind === 'stuck') watch.reportStuck();
        return undefined;
      },
    }),
  );
}

export const hangDetector: Detector = {
  kinds: ['hang', 'lost-wakeup'],
  watch: watchForHangs,
};

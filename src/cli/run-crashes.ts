import type { Stop } from '../../emulator';
import {
  explainStop,
  formatCrash,
  type Guest,
  panicMessageIn,
  SECOND,
  TICK,
  watchCrashes,
} from '../guest';
import type { Recording } from '../recording';

/** Time for a kernel to print its own account of a panic. */
const PANIC_PRINTING_TIME = 5 * TICK;

/** Explains a guest's crashes in words, as the debugger does. */
export class CrashReporter {
  private panic?: { readonly text: string; readonly overAt: number };

  constructor(
    private readonly recording: Recording,
    private readonly guest: Guest,
    private readonly print: (text: string) => void,
  ) {
    const { machine } = recording;
    watchCrashes(
      guest,
      (crash) => {
        const text = formatCrash(crash);
        if (crash.kind === 'panic')
          this.panic ??= { text, overAt: machine.now + PANIC_PRINTING_TIME };
        else print(text);
        return false;
      },
      recording.events,
    );
    if (!guest.symbols.kernel?.symbols.named('panic')) this.watchConsole();
  }

  /** Undefined while all is well, and false while a kernel is in the middle of its panic. */
  hasPanicked(): boolean | undefined {
    return this.panic && this.recording.machine.now >= this.panic.overAt;
  }

  /** Prints the crash that ended the run, and says whether there was one. */
  report(stop: Stop | undefined): boolean {
    const crash = stop && explainStop(this.guest, stop);
    const text = this.panic?.text ?? (crash && formatCrash(crash));
    if (text) this.print(text);
    return text !== undefined;
  }

  /** With no symbols, a panic is such a line that no prompt follows. */
  private watchConsole(): void {
    const { console, events, machine } = this.recording;
    let suspicion: typeof this.panic;
    events.onLine((line) => {
      const message = panicMessageIn(line);
      if (message === undefined) return;
      const text = `Kernel panic: ${message}\nA stack needs the kernel's ELF file beside the images.`;
      suspicion = { text, overAt: machine.now + SECOND };
    });
    events.onRound(() => {
      if (suspicion && console.textBeforeCursor !== '') suspicion = undefined;
      if (suspicion && machine.now >= suspicion.overAt) this.panic = suspicion;
    });
  }
}

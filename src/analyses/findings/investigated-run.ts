/** Runs a machine to its end with an investigator beside it, for clients that have no debugger. */

import type { Stop } from '../../../emulator';
import {
  type Crash,
  explainStop,
  type Guest,
  panicMessageIn,
  SECOND,
  TICK,
  watchCrashes,
} from '../../guest';
import type { LoopOptions, Recording } from '../../recording';
import { printedPanicFinding } from './crash-finding';
import type { RunFailure } from './detector';
import type { Finding } from './finding';
import type { Investigator } from './investigator';

/** Time for a kernel to print its own account of a panic. */
const PANIC_PRINTING_TIME = 5 * TICK;
/** Whoever sets a time-out wants an end, so the search for its cause has a limit too. */
export const TIMEOUT_DIAGNOSIS_MS = 5000;

/** `done` is for the client's `until` and a power-off, and `aborted` for its `signal`. */
export type RunEnding = 'done' | 'aborted' | 'crashed' | 'stuck';

export class InvestigatedRun {
  private crash?: { readonly crash: Crash; readonly position: number };
  /** A process that is being killed, which is told of after the suspicions that came before it. */
  private killed?: Crash;
  /** A line that looked like a panic, from a kernel with no symbols. */
  private printedPanic?: { readonly message: string; readonly certainAt: number };

  constructor(
    private readonly recording: Recording,
    private readonly guest: Guest,
    private readonly investigator: Investigator,
    /** Hears of each finding once, but of a killed process every time. */
    private readonly onFinding: (finding: Finding) => void = () => undefined,
  ) {
    recording.history.checkpointSparsely();
    watchCrashes(guest, (crash) => this.crashed(crash), recording.events);
    if (!guest.symbols.kernel?.symbols.named('panic')) this.watchConsole();
  }

  /** Runs until it ends. After that, call `conclude`, or after `stuck` perhaps `run` again too. */
  async run(options: LoopOptions): Promise<RunEnding> {
    const { recording, investigator } = this;
    const { signal } = options;
    const needsLook = (): boolean =>
      investigator.hasSuspicions || investigator.isStuck || this.hasPrintedPanic;
    for (;;) {
      const stop = await recording.run({
        signal,
        drained: options.drained,
        until: () => needsLook() || Boolean(options.until?.()),
        get paced() {
          return options.paced;
        },
      });
      if (this.killed) {
        await this.tell(() => investigator.examine(signal), signal);
        this.announce(investigator.addCrash(this.killed));
        this.killed = undefined;
        continue;
      }
      if (await this.hasCrashed(stop, options)) return 'crashed';
      if (signal?.aborted) return 'aborted';
      if (investigator.isStuck) return 'stuck';
      if (stop || !investigator.hasSuspicions) return 'done';
      await this.tell(() => investigator.examine(signal), signal);
    }
  }

  /** Tells of what the ending shows. `timeout` is for a run that was aborted for taking too long. */
  async conclude(ending: RunEnding | 'timeout', signal?: AbortSignal): Promise<void> {
    const { investigator } = this;
    const diagnose = (failure: RunFailure): Promise<void> =>
      this.tell(() => investigator.diagnose(failure, signal), signal);
    if (ending === 'stuck' || ending === 'timeout') await diagnose({ kind: ending });
    else if (ending !== 'crashed') await this.tell(() => investigator.finish(signal), signal);
    else if (this.crash) {
      const { crash, position } = this.crash;
      if (position < this.guest.machine.position) await this.recording.seek(position);
      await diagnose({ kind: 'crash', crash });
      this.announce(investigator.addCrash(crash));
    } else if (this.printedPanic) {
      this.announce(investigator.add(printedPanicFinding(this.printedPanic.message)));
    }
  }

  private get hasPrintedPanic(): boolean {
    return this.guest.machine.now >= (this.printedPanic?.certainAt ?? Infinity);
  }

  /** True stops the run. */
  private crashed(crash: Crash): boolean {
    if (crash.kind === 'process-fault' && !this.crash && this.investigator.hasSuspicions) {
      this.killed = crash;
      return true;
    }
    if (crash.kind === 'process-fault') this.announce(this.investigator.addCrash(crash));
    else if (!this.crash) this.crash = { crash, position: this.guest.machine.position };
    else return false;
    return crash.kind === 'panic';
  }

  private async hasCrashed(stop: Stop | undefined, options: LoopOptions): Promise<boolean> {
    const { machine } = this.guest;
    const final = stop && explainStop(this.guest, stop);
    if (final) this.crashed(final);
    if (!this.crash) return this.hasPrintedPanic;
    this.investigator.stopWatching();
    if (final) return true;
    const printedAt = machine.now + PANIC_PRINTING_TIME;
    const { signal, drained } = options;
    await this.recording.run({ signal, drained, until: () => machine.now >= printedAt });
    return true;
  }

  /** Work that is cut short still tells of what it had found. */
  private async tell(work: () => Promise<unknown>, signal?: AbortSignal): Promise<void> {
    const before = new Set(this.investigator.findings);
    try {
      await work();
    } catch (error) {
      if (!signal?.aborted) throw error;
    }
    for (const finding of this.investigator.findings)
      if (!before.has(finding)) this.announce(finding);
  }

  private announce(finding: Finding | undefined): void {
    if (finding) this.onFinding(finding);
  }

  /** With no symbols, a panic is such a line that no prompt follows. */
  private watchConsole(): void {
    const { console, events, machine } = this.recording;
    events.onLine((line) => {
      const message = panicMessageIn(line);
      if (message !== undefined) this.printedPanic = { message, certainAt: machine.now + SECOND };
    });
    events.onRound(() => {
      if (this.printedPanic && console.textBeforeCursor !== '') this.printedPanic = undefined;
    });
  }
}

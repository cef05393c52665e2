import type { Machine } from '../../emulator/machine';
import type { BuiltSystem } from '../build';
import { describeCpus, explainStop, formatCrash, Guest, loadSymbols, watchCrashes } from '../guest';
import { ScheduleTrace } from '../guest/schedule';
import { MILLISECOND, powerOn, type RunOptions, type Runtime, TICK } from '../runtime';

/** Stock xv6 needs about 30 ticks. */
const BOOT_TICKS = 1000;

/** The guest did not do what was waited for. The first line of the message stands by itself. */
export class GuestTrouble extends Error {
  constructor(
    readonly kind: 'crash' | 'hang',
    message: string,
  ) {
    super(message.trimEnd());
  }
}

export interface PrintedLine {
  readonly text: string;
  /** The machine's position when the line was complete. */
  readonly position: number;
}

/** A traced machine that is run without pause. It blocks its thread, so it lives in a worker. */
export class Lab {
  readonly machine: Machine;
  readonly guest: Guest;
  readonly trace: ScheduleTrace;
  readonly lines: PrintedLine[] = [];
  /** On `performance.now()`'s clock. */
  deadline = Infinity;
  private panic?: string;

  private constructor(
    readonly runtime: Runtime,
    readonly system: BuiltSystem,
    capacity?: number,
  ) {
    const machine = (this.machine = runtime.machine);
    this.guest = new Guest(machine, loadSymbols(system));
    this.trace = new ScheduleTrace(this.guest, capacity);
    runtime.console.onLine((text) => this.lines.push({ text, position: machine.position }));
    watchCrashes(this.guest, (crash) => {
      if (crash.kind === 'panic') this.panic = formatCrash(crash);
      return crash.kind === 'panic';
    });
  }

  /** Boots as far as the first prompt. `capacity` is the trace's. */
  static async boot(system: BuiltSystem, options: RunOptions, capacity?: number): Promise<Lab> {
    const lab = new Lab(await powerOn(system, options), system, capacity);
    lab.waitForPrompt(BOOT_TICKS, 'No prompt came');
    return lab;
  }

  /** Runs until `done`, or for so many ticks. Says whether it was `done`. */
  run(ticks: number, done: () => boolean = () => false): boolean {
    const { machine } = this;
    for (const end = machine.now + ticks * TICK; !done();) {
      if (machine.now >= end || performance.now() > this.deadline) return false;
      const stop = machine.run({ time: machine.now + MILLISECOND });
      if (stop.reason === 'time') continue;
      const crash = explainStop(this.guest, stop);
      const text = crash ? formatCrash(crash) : this.panic;
      throw new GuestTrouble('crash', text ?? 'xv6 powered the machine off.');
    }
    return true;
  }

  waitForPrompt(ticks: number, complaint: string): void {
    if (!this.run(ticks, () => this.runtime.atPrompt)) {
      throw this.hang(`${complaint} within ${ticks} ticks.`);
    }
  }

  hang(summary: string): GuestTrouble {
    const processes = this.trace.table
      .all()
      .map(({ pid, name, state }) => `${name} (pid ${pid}) is ${state}`);
    const table = processes.length > 0 ? `${processes.join(', ')}.\n` : '';
    return new GuestTrouble('hang', `${summary}\n${table}${describeCpus(this.guest)}`);
  }

  /** Gives a function that undoes all that happens from now on. */
  checkpoint(): () => void {
    const checkpoint = this.runtime.checkpoint();
    const lines = this.lines.length;
    return () => {
      this.runtime.restore(checkpoint);
      this.runtime.discardFuture();
      this.trace.discardFuture();
      this.lines.length = lines;
      this.panic = undefined;
    };
  }
}

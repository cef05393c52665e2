import type { Machine } from '../../emulator/machine';
import type { BuiltSystem } from '../build';
import { describeCpus, explainStop, formatCrash, Guest, loadSymbols, watchCrashes } from '../guest';
import { ScheduleTrace } from '../analyses/schedule';
import { MILLISECOND, powerOn, type RunOptions, type Runtime, TICK } from '../recording';

/** Stock xv6 needs about 30 ticks. */
const BOOT_TICKS = 1000;

/** The guest did not do what was waited for. The first line of the message stands by itself. */
export class GuestTrouble extends Error {
  constructor(
    readonly kind: 'crash' | 'hang',
    message: string,
    /** The guest used something that the emulator lacks, which is no fault of the guest's. */
    readonly isUnsupported = false,
  ) {
    super(message.trimEnd());
  }
}

/** A process that the kernel killed for a fault. */
export interface Casualty {
  readonly pid?: number;
  readonly position: number;
  /** Its first line stands by itself. */
  readonly text: string;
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
  readonly casualties: Casualty[] = [];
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
      else {
        const { position } = machine;
        this.casualties.push({
          pid: crash.thread.process?.pid,
          position,
          text: formatCrash(crash),
        });
      }
      return crash.kind === 'panic';
    });
  }

  /** It has not run yet. `capacity` is the trace's. */
  static async powerOn(system: BuiltSystem, options: RunOptions, capacity?: number): Promise<Lab> {
    return new Lab(await powerOn(system, options), system, capacity);
  }

  /** As `powerOn`, and runs as far as the first prompt. */
  static async boot(system: BuiltSystem, options: RunOptions, capacity?: number): Promise<Lab> {
    const lab = await Lab.powerOn(system, options, capacity);
    lab.waitForFirstPrompt();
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
      const isUnsupported = stop.reason === 'unsupported';
      throw new GuestTrouble('crash', text ?? 'xv6 powered the machine off.', isUnsupported);
    }
    return true;
  }

  waitForFirstPrompt(): void {
    if (!this.run(BOOT_TICKS, () => this.runtime.atPrompt)) {
      throw this.hang(`No prompt came within ${BOOT_TICKS} ticks.`);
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
    const [lines, casualties] = [this.lines.length, this.casualties.length];
    return () => {
      this.runtime.restore(checkpoint);
      this.runtime.discardFuture();
      this.trace.discardFuture();
      this.lines.length = lines;
      this.casualties.length = casualties;
      this.panic = undefined;
    };
  }
}

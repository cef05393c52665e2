import type { Machine, Screen } from '../../emulator';
import type { BuiltSystem } from '../build';
import {
  type Crash,
  describeCpus,
  explainStop,
  formatCrash,
  type Guest,
  TICK,
  watchCrashes,
} from '../guest';
import { ScheduleTrace } from '../analyses/schedule';
import { powerOn, readGuest, type Recording, type RunOptions } from '../recording';
import { UserError } from '../user-error';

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
export interface KilledProcess {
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
  readonly killed: KilledProcess[] = [];
  /** On `performance.now()`'s clock. */
  deadline = Infinity;
  private panic?: string;

  private constructor(
    readonly recording: Recording,
    readonly system: BuiltSystem,
    capacity?: number,
  ) {
    const { machine, events } = recording;
    this.machine = machine;
    this.guest = readGuest(recording, system);
    this.trace = new ScheduleTrace(this.guest, events, capacity);
    events.onLine((text) => this.lines.push({ text, position: machine.position }));
    watchCrashes(this.guest, (crash) => this.crashed(crash), events);
    events.onFutureDropped((end) => {
      for (const results of [this.lines, this.killed]) {
        results.length = results.findLastIndex(({ position }) => position <= end.position) + 1;
      }
      this.panic = undefined;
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

  get screen(): Screen {
    const { textScreen } = this.machine;
    if (!textScreen) throw new UserError('This machine has no text screen.');
    return textScreen;
  }

  /** Runs until `done`, or for so many ticks. Says whether it was `done`. */
  run(ticks: number, done: () => boolean = () => false): boolean {
    const { machine } = this;
    const end = machine.now + ticks * TICK;
    let isDone = false;
    const stop = this.recording.runBlocking({
      until: () => (isDone = done()) || machine.now >= end || performance.now() > this.deadline,
    });
    if (!stop) return isDone;
    const crash = explainStop(this.guest, stop);
    const text = crash ? formatCrash(crash) : this.panic;
    const isUnsupported = stop.reason === 'unsupported';
    throw new GuestTrouble('crash', text ?? 'xv6 powered the machine off.', isUnsupported);
  }

  waitForFirstPrompt(): void {
    if (!this.run(BOOT_TICKS, () => this.recording.atPrompt)) {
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

  /** Says whether the crash stops the run. */
  private crashed(crash: Crash): boolean {
    const text = formatCrash(crash);
    const { position } = this.machine;
    if (crash.kind === 'panic') this.panic = text;
    else this.killed.push({ pid: crash.thread.process?.pid, position, text });
    return crash.kind === 'panic';
  }
}

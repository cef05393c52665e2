import { createMachine, type X86Machine } from '../../emulator';
import type { Stop } from '../../emulator/machine';
import {
  type BuildOptions,
  type BuiltSystem,
  bundledTree,
  prepareSystem,
  readDisks,
} from '../../src/build';
import { COLUMNS, rowOf, ROWS, textOf } from '../../src/console';
import { type RunOptions, Recording } from '../../src/recording';
import { MILLISECOND, SECOND, TICK } from '../../src/guest';

/** What a terminal sends for the keys that have no character. */
export const Key = {
  up: '\x1b[A',
  down: '\x1b[B',
  right: '\x1b[C',
  left: '\x1b[D',
  home: '\x1b[H',
  end: '\x1b[F',
  delete: '\x1b[3~',
  backspace: '\x7f',
  enter: '\r',
  control: (letter: string): string => String.fromCharCode(letter.charCodeAt(0) & 0x1f),
} as const;

/** In guest time, so that a test means the same on a slow or busy host. */
const DEFAULT_PATIENCE = 60 * SECOND;
/** Mocha cannot time out code that never yields, so a hung guest is given up on here. */
const HOST_PATIENCE_MS = 300_000;

export type BootOptions = Partial<BuildOptions> & Omit<RunOptions, 'disk' | 'commands'>;

const builds = new Map<string, Promise<BuiltSystem>>();

/** Builds the bundled system, or `options.tree`. The same options are built only once. */
export function buildSystem(options: Partial<BuildOptions> = {}): Promise<BuiltSystem> {
  const key = JSON.stringify(options);
  const build = builds.get(key) ?? prepareSystem({ tree: bundledTree(), ...options });
  builds.set(key, build);
  return build;
}

/** Builds, boots, and waits for the first prompt. */
export async function bootGuest(options: BootOptions = {}): Promise<TestGuest> {
  const { cpus, seed, engine, console, prompt, ...buildOptions } = options;
  const system = await buildSystem(buildOptions);
  const { boot, fs } = readDisks(system);
  const guest = new TestGuest([boot, fs], {
    cpus: cpus ?? system.cpus,
    seed,
    engine,
    console,
    prompt,
  });
  guest.waitForPrompt();
  return guest;
}

/** A guest in this process, driven synchronously. Its waits throw, with the console's last lines. */
export class TestGuest {
  readonly machine: X86Machine;
  readonly recording: Recording;
  /** Every line that the guest has finished. */
  readonly lines: string[] = [];

  /** Powers on without running. The guest writes into `disks`, which can be booted again. */
  constructor(
    readonly disks: readonly Uint8Array[],
    options: BootOptions = {},
  ) {
    const { cpus = 2, seed, engine } = options;
    this.machine = createMachine({ disks, cpus, seed, engine });
    this.recording = new Recording(this.machine, options);
    this.recording.console.onLine((line) => this.lines.push(line));
  }

  /** All of the console as plain text, with the unfinished last line. */
  get transcript(): string {
    return this.lines.map((line) => `${line}\n`).join('') + this.recording.console.unfinishedText;
  }

  /** The 25 rows of the text screen, without their trailing spaces. */
  get screen(): string[] {
    const { cells } = this.machine.textScreen;
    return Array.from({ length: ROWS }, (_, row) => textOf(rowOf(cells, row)).trimEnd());
  }

  get cursor(): { row: number; column: number } {
    const { cursor } = this.machine.textScreen;
    return { row: Math.floor(cursor / COLUMNS), column: cursor % COLUMNS };
  }

  /** Types a command and Enter, and returns what is printed between it and the next prompt. */
  run(command: string, patience?: number): string {
    this.waitForPrompt();
    const first = this.lines.length + 1;
    this.recording.addCommand(command);
    this.waitForPrompt(patience);
    const lines = this.lines.slice(first).map((line) => `${line}\n`);
    return lines.join('') + this.recording.console.unfinishedText.replace(/\$ $/, '');
  }

  /** Types what a terminal would send, and runs until the guest has had time to echo it. */
  type(data: string): void {
    this.recording.type(data);
    this.runUntil(() => this.recording.backlog === 0, 'the keys to be read');
    const end = this.machine.now + 2 * TICK;
    this.runUntil(() => this.machine.idle || this.machine.now >= end, 'the echo');
  }

  waitForPrompt(patience?: number): void {
    this.runUntil(() => this.recording.atPrompt, 'a prompt', patience);
  }

  /** Waits until the transcript, from line `from` on, matches. */
  waitFor(pattern: RegExp, patience?: number, from = 0): void {
    const { console } = this.recording;
    let seen: number | undefined;
    const matches = (): boolean => {
      if (seen === console.activity) return false;
      seen = console.activity;
      return pattern.test([...this.lines.slice(from), console.unfinishedText].join('\n'));
    };
    this.runUntil(matches, String(pattern), patience);
  }

  /** Runs for so many nanoseconds, or until the machine stops for a reason of its own. */
  runFor(time: number): Stop {
    return this.machine.run({ time: this.machine.now + time });
  }

  runUntil(done: () => boolean, what = 'a condition', patience = DEFAULT_PATIENCE): void {
    const end = this.machine.now + patience;
    const hostEnd = performance.now() + HOST_PATIENCE_MS;
    while (!done()) {
      if (this.machine.now > end || performance.now() > hostEnd) this.fail(`Gave up on ${what}`);
      const stop = this.runFor(MILLISECOND);
      if (stop.reason === 'time' || done()) continue;
      const detail = stop.reason === 'unsupported' ? `: ${stop.what}` : '';
      this.fail(`The machine stopped (${stop.reason}${detail}) before ${what}`);
    }
  }

  private fail(message: string): never {
    const places = this.machine.cpus.map(
      (cpu) => `${cpu.activity} at ${cpu.programCounter.toString(16)}`,
    );
    const tail = this.transcript.split('\n').slice(-30).join('\n');
    throw new Error(`${message}. CPUs: ${places.join(', ')}. The console ends:\n${tail}`);
  }
}

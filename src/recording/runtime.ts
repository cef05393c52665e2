import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Checkpoint, Machine, RunLimits, Stop } from '../../emulator/machine';
import { type GuestConsole, SerialConsole } from '../console';
import { ConsoleChoice } from './console-choice';
import type { KeptDisk } from './kept-disk';
import type { RunOptions } from './options';
import { BUSY_LEAD, IDLE_LEAD, Pacer, PROMPT_LEAD } from './pacer';
import { PromptWatch } from './prompt-watch';
import { MILLISECOND, TICK } from './time';
import { Typist } from './typist';

/** Host milliseconds between turns of the event loop, which bounds the delay of keys and Pause. */
const SLICE = 10;
/** Output goes out between slices, so they are this short for one `SLICE` after a key. */
const ECHO_SLICE = 1;
/** Guest time between looks at the host's clock. Fixed, so that `until` is repeatable. */
const STRIDE = MILLISECOND;
const FILE_SYSTEM_DISK = 1;

export interface RuntimeObserver {
  /** Text for a terminal. */
  readonly onTerminalData?: (data: string) => void;
  /** A sentence for the user that is not the guest's, such as that a key cannot be typed. */
  readonly onNotice?: (message: string) => void;
}

export interface LoopOptions {
  /** Hold the guest to the host's clock, as a person at the console expects. */
  readonly paced?: boolean;
  readonly signal?: AbortSignal;
  /** Asked about once a millisecond of guest time, always at the same moments of a run. */
  readonly until?: () => boolean;
  /** Awaited between slices, so that output cannot pile up in front of a slow reader. */
  readonly drained?: () => Promise<void>;
  /** Stands in for `machine.run`, to add limits or take checkpoints. */
  readonly run?: (limits: RunLimits) => Stop;
}

export interface RuntimeCheckpoint {
  readonly machine: Checkpoint;
  readonly restoreConsole: () => void;
}

/** A machine with its console, its keyboard and its kept disk, and the loop that runs it. */
export class Runtime {
  readonly console: GuestConsole;
  private readonly typist: Typist;
  private readonly pacer = new Pacer(() => this.machine.now);
  /** The furthest position that a `restore` has gone back from. */
  private furthest = 0;
  /** Kept while a stride is so slow that it takes several slices. */
  private strideEnd: number | undefined;
  private lastIdle = -Infinity;
  /** By the host's clock. */
  private lastTyped = -Infinity;

  constructor(
    readonly machine: Machine,
    options: RunOptions,
    private readonly observer: RuntimeObserver = {},
    private readonly disk?: KeptDisk,
  ) {
    const notify = (message: string): void => observer.onNotice?.(message);
    const choice =
      options.console === 'serial' ? undefined : new ConsoleChoice(machine, options, notify);
    this.console = choice ?? new SerialConsole(machine);
    this.typist = new Typist(
      machine,
      () => (choice?.kind === 'screen' ? 'keyboard' : 'serial'),
      new PromptWatch(machine, this.console, options.prompt),
      options.commands ?? [],
      notify,
    );
    machine.hooks.onRound(() => {
      if (machine.idle) this.lastIdle = machine.now;
    });
    if (disk) {
      machine.hooks.onDiskWrite((index, sector) => {
        if (index === FILE_SYSTEM_DISK && !this.inThePast) disk.writeSector(sector);
      });
    }
  }

  /** All commands and keys have been typed, and the shell waits for more. */
  get atPrompt(): boolean {
    return this.typist.atPrompt;
  }

  /** A program other than the shell has read all of a paste, and waits for more. */
  get wantsInput(): boolean {
    return this.typist.starved && this.backlog === 0;
  }

  /** The guest has nothing to do but take its timer interrupts. */
  get idle(): boolean {
    return Math.abs(this.machine.now - this.lastIdle) < 2 * TICK;
  }

  /** The number of keys that the guest has yet to get. */
  get backlog(): number {
    return this.typist.backlog;
  }

  /** Running on replays what has already happened. Nothing is typed and the kept disk is left be. */
  get inThePast(): boolean {
    return this.machine.position < this.furthest;
  }

  /** Takes what a terminal sent: a key, or a paste. In the past, that discards the future. */
  type(data: string): void {
    this.discardFuture();
    this.typist.type(data);
    this.lastTyped = performance.now();
    this.pacer.reset();
  }

  /** Adds to `commands`: the text and Enter are typed at the next prompt. */
  addCommand(text: string): void {
    this.typist.addCommand(text);
  }

  /** Runs in short slices. Gives undefined if `signal` or `until` ended it, not the machine. */
  async run(options: LoopOptions = {}): Promise<Stop | undefined> {
    const wake = (): void => this.pacer.reset();
    options.signal?.addEventListener('abort', wake);
    this.strideEnd = undefined;
    this.pacer.reset();
    try {
      while (!options.signal?.aborted) {
        const outcome = this.runSlice(options);
        this.flush();
        if (this.disk?.failure) throw this.disk.failure as Error;
        if (outcome) return outcome === 'done' ? undefined : outcome;
        await (options.paced ? this.pacer.rest() : nextTurn());
        await options.drained?.();
      }
      return undefined;
    } finally {
      options.signal?.removeEventListener('abort', wake);
    }
  }

  /** Brings the terminal up to date. Only this and `run` send it anything. */
  flush(): void {
    if (!this.observer.onTerminalData) return;
    const data = this.console.takeOutput();
    this.pacer.countOutput(data.length);
    if (data !== '') this.observer.onTerminalData(data);
  }

  checkpoint(): RuntimeCheckpoint {
    return { machine: this.machine.checkpoint(), restoreConsole: this.console.checkpoint() };
  }

  restore(checkpoint: RuntimeCheckpoint): void {
    this.furthest = Math.max(this.furthest, this.machine.position);
    this.machine.restore(checkpoint.machine);
    checkpoint.restoreConsole();
  }

  /** Makes this moment the present, as is needed after changing the past. */
  discardFuture(): void {
    if (this.inThePast) {
      this.machine.input.discardFuture();
      this.typist.discardFuture();
      const notice = this.disk?.writeAll();
      if (notice) this.observer.onNotice?.(notice);
    }
    this.furthest = 0;
  }

  /** Releases the kept disk, which stays as it was at the furthest moment reached. */
  dispose(): void {
    this.disk?.close();
  }

  private get allowedLead(): number {
    if (!this.idle) return BUSY_LEAD;
    return this.atPrompt ? PROMPT_LEAD : IDLE_LEAD;
  }

  private runSlice({ paced, until, run }: LoopOptions): Stop | 'done' | undefined {
    const { machine, pacer } = this;
    const start = performance.now();
    const end = start + (start - this.lastTyped < SLICE ? ECHO_SLICE : SLICE);
    do {
      let overdue = false;
      const limits: RunLimits = {
        time: (this.strideEnd ??= machine.now + STRIDE),
        isOverdue: () => (overdue = performance.now() > end),
      };
      const stop = run ? run(limits) : machine.run(limits);
      if (stop.reason !== 'time') return stop;
      if (overdue) break;
      this.strideEnd = undefined;
      if (until?.()) return 'done';
      if (paced && this.typist.inAHurry && !this.inThePast) pacer.reset();
      if (paced && pacer.lead > this.allowedLead) break;
    } while (performance.now() < end && !this.disk?.failure);
    return undefined;
  }
}

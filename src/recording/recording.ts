import type { Machine, Stop, Unsubscribe } from '../../emulator';
import { type GuestConsole, hasTextScreen, SerialConsole } from '../console';
import { ConsoleChoice } from './console-choice';
import { History } from './history';
import type { KeptDisk } from './kept-disk';
import type { RunOptions } from './options';
import { Pacer } from './pacer';
import type { Past } from './past';
import { PastVisit } from './past-visit';
import { Present } from './present';
import { PromptWatch } from './prompt-watch';
import { EventFeed, type RunEvents } from './run-events';
import { type LoopOptions, type RunGoal, RunLoop } from './run-loop';
import { Typist } from './typist';

const FINAL_STOPS: readonly Stop['reason'][] = ['triple-fault', 'unsupported', 'power-off'];

export interface RecordingOutput {
  /** Text for a terminal. */
  readonly onTerminalData?: (data: string) => void;
  /** A sentence for the user that is not the guest's, such as that a key cannot be typed. */
  readonly onNotice?: (message: string) => void;
}

type ReplayOptions = Pick<LoopOptions, 'signal' | 'until'>;

/** One run of a machine, from power-on: it runs it, types into it, and can go back in it. */
export class Recording {
  readonly console: GuestConsole;
  readonly history: History;
  private readonly typist: Typist;
  private readonly present: Present;
  private readonly feed: EventFeed;
  private readonly pacer: Pacer;
  private readonly loop: RunLoop;
  private typedDuringVisit: string[] | undefined;

  /** The machine must not have run yet. */
  constructor(
    readonly machine: Machine,
    options: RunOptions,
    private readonly output: RecordingOutput = {},
    private readonly disk?: KeptDisk,
  ) {
    const notify = (message: string): void => output.onNotice?.(message);
    const choice =
      options.console !== 'serial' && hasTextScreen(machine)
        ? new ConsoleChoice(machine, options, notify)
        : undefined;
    this.console = choice ?? new SerialConsole(machine);
    this.present = new Present(machine, this.console);
    this.feed = new EventFeed(machine.hooks, this.console, this.present, 'whole run');
    this.typist = new Typist(
      machine,
      this.events,
      () => (choice?.kind === 'screen' ? 'keyboard' : 'serial'),
      new PromptWatch(machine, this.console, this.events, options.prompt),
      options.commands ?? [],
      notify,
    );
    this.history = new History(machine, this.console, this.present);
    this.pacer = new Pacer(machine, this.typist);
    this.loop = new RunLoop(machine, this.history, this.pacer);
    disk?.follow(this.events, notify);
  }

  get events(): RunEvents {
    return this.feed;
  }

  /** As `events`, for a subscriber that ends all its subscriptions at once. */
  subscribe(subscriber: (events: RunEvents) => void): Unsubscribe {
    const feed = new EventFeed(this.machine.hooks, this.console, this.present, 'whole run');
    const stopDrops = this.feed.onFutureDropped(() => feed.announceDrop());
    const stopEdits = this.feed.onEdit(() => feed.announceEdit());
    subscriber(feed);
    return () => {
      stopDrops();
      stopEdits();
      feed.close();
    };
  }

  /** Running on replays what has already happened. */
  get inThePast(): boolean {
    return this.present.inThePast;
  }

  /** The furthest position that the run has reached. */
  get furthest(): number {
    return this.present.position;
  }

  /** All commands and keys have been typed, and the shell waits for more. */
  get atPrompt(): boolean {
    return this.typist.atPrompt;
  }

  /** A program other than the shell has read all of a paste, and waits for more. */
  get wantsInput(): boolean {
    return this.typist.readerWaits && this.backlog === 0;
  }

  /** The number of keys that the guest has yet to get. */
  get backlog(): number {
    return this.typist.backlog;
  }

  /** The guest has nothing to do but take its timer interrupts. */
  get idle(): boolean {
    return this.pacer.idle;
  }

  /** Whether the machine's breakpoints on its next instruction have been called already. */
  get atBreakpoint(): boolean {
    return this.loop.atBreakpoint;
  }

  /** Runs in short slices. Gives undefined if `signal` or `until` ended it, not the machine. */
  run(options: LoopOptions = {}): Promise<Stop | undefined> {
    return this.loop.run(options, (stop) => {
      // A step by line is many single steps, and the debugger flushes once it has ended.
      if (stop?.reason !== 'step') this.flush();
      if (this.disk?.failure) throw this.disk.failure as Error;
    });
  }

  /** As `run`, but it blocks its thread, and sends nothing to a terminal. */
  runBlocking(goal: RunGoal): Stop | undefined {
    return this.loop.runBlocking(goal);
  }

  /** For a hook that may be hit so often that the host's event loop would get no turn. */
  keepResponsive(): void {
    this.loop.keepResponsive();
  }

  /** Runs on to a position, past any hook that would stop it, and shows nothing on the way. */
  async skipTo(position: number, { signal, until }: ReplayOptions = {}): Promise<void> {
    while (this.machine.position < position) {
      const stop = await this.loop.run({ position, signal, until });
      if (!stop) return signal?.throwIfAborted();
      if (FINAL_STOPS.includes(stop.reason)) return;
    }
  }

  /** Goes to a position that the run has been at. */
  async seek(position: number, signal?: AbortSignal): Promise<void> {
    this.history.rewindFor(position);
    await this.skipTo(position, { signal });
  }

  /**
   * Lets `visit` move about in the run as far as the machine is, and then comes back. Until it is
   * over, the caller must not run or edit. Keys that are typed meanwhile wait.
   */
  async visitPast<T>(visit: (past: Past) => Promise<T>, signal?: AbortSignal): Promise<T> {
    const { machine, history, console, present } = this;
    const past = new PastVisit({
      machine,
      history,
      skipTo: (position, until) => this.skipTo(position, { signal, until }),
      runBlocking: (goal) => this.runBlocking(goal),
      openFeed: () => new EventFeed(machine.hooks, console, present, 'one replay'),
    });
    const waiting: string[] = (this.typedDuringVisit = []);
    try {
      return await visit(past);
    } finally {
      past.returnToEnd();
      this.typedDuringVisit = undefined;
      for (const data of waiting) this.type(data);
    }
  }

  /** Takes what a terminal sent: a key, or a paste. In the past, that drops the future. */
  type(data: string): void {
    if (this.typedDuringVisit) return void this.typedDuringVisit.push(data);
    this.dropFuture();
    this.typist.type(data);
    this.loop.keyTyped();
  }

  /** Adds to `commands`: the text and Enter are typed at the next prompt. */
  addCommand(text: string): void {
    this.typist.addCommand(text);
  }

  /** To be called after memory or a register has been changed. That too drops the future. */
  edited(): void {
    this.dropFuture();
    this.history.addEdit();
    this.feed.announceEdit();
  }

  /** Makes the machine's moment the end of the run, and tells subscribers if it was not. */
  dropFuture(): void {
    if (!this.present.moveHere()) return;
    this.machine.input.discardFuture();
    this.history.cutAt(this.present.here);
    this.feed.announceDrop();
  }

  /** Brings the terminal up to date. Only this and `run` send it anything. */
  flush(): void {
    if (!this.output.onTerminalData) return;
    const data = this.console.takeOutput();
    this.pacer.countOutput(data.length);
    if (data !== '') this.output.onTerminalData(data);
  }

  /** Releases the kept disk, which stays as it was at the furthest moment reached. */
  dispose(): void {
    this.disk?.close();
  }
}

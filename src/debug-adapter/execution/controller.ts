import { setImmediate as nextTurn } from 'node:timers/promises';
import { describeThread, type Frame, type Guest, type Thread } from '../../guest';
import type { Destination } from '../protocol';
import { busiestThread, haltAt } from './arrival';
import { Cancelled, type Halt, type Hit, Interruption, Paused } from './halt';
import { duringStep, pastCurrentPlace } from './hit-filter';
import { Stepper } from './stepper';
import { backToFault, StartOfThread, stepBackInstruction, stepBackLine } from './reverse-steps';
import type { Runner } from './runner';
import { backToLastHit } from './search';
import type { StepResult } from './steps';
import { SteppedThread, ThreadExited } from './stepped-thread';

export interface ControllerObserver {
  /** A command has begun, and its request has been answered. */
  onMove(): void;
  onHalt(halt: Halt): void;
  /** The run cannot go on. */
  onEnd(reason: unknown): void;
  onNotice(message: string): void;
}

/** Enough to undo a long sitting of stepping. Before those, Step Back searches. */
const MOST_STEPS_KEPT = 1000;

interface TakenStep {
  readonly from: number;
  readonly to: number;
  readonly halt: Halt;
}

/** Thrown into a move by another that takes its place, with no stop in between. */
class Superseded extends Error {}

/** Runs one command at a time, such as Continue or a step, and reports where it ended. */
export class Controller {
  /** Undefined while the machine moves, and before it first does. */
  halt?: Halt;
  /** Set during a command that moves through time, such as Step Back. */
  goingBack?: Promise<void>;
  /** Where Continue stops, for as long as the run is the one that it was meant for. */
  destination?: Destination;
  private readonly guest: Guest;
  private abort?: AbortController;
  private running = Promise.resolve();
  private pausedThreadId = 0;
  /** The steps that led here, so that Step Back can undo them exactly, and without a search. */
  private takenSteps: TakenStep[] = [];
  /** The breakpoints that have stopped the run since the last Continue. */
  private readonly used = new Set<number>();

  constructor(
    private readonly runner: Runner,
    private readonly observer: ControllerObserver,
  ) {
    this.guest = runner.guest;
    runner.recording.events.onFutureDropped(({ position }) => {
      this.takenSteps = this.takenSteps.filter(({ to }) => to <= position);
    });
  }

  /** Set while the machine is searching the past, and so is at no moment that the user asked for. */
  get travel(): Promise<unknown> | undefined {
    return this.goingBack ?? this.runner.visiting;
  }

  resume(): void {
    const accepts = this.pastHere();
    this.used.clear();
    void this.begin(() => this.runFreely(accepts));
  }

  /** `shown` is given for a step that Step Back should undo as a whole. */
  step(thread: Thread, move: (stepper: Stepper) => Promise<StepResult>, shown?: Frame): void {
    const { machine } = this.guest;
    const stepped = new SteppedThread(this.runner, thread);
    const filters = [
      this.pastHere(),
      duringStep(stepped, this.used, (text) => this.observer.onNotice(text)),
    ];
    const stepper = new Stepper(stepped, this.runner, (hit) =>
      filters.every((accepts) => accepts(hit)),
    );
    const from = machine.position;
    const crashed = this.crashOf(thread);
    void this.begin(async () => {
      try {
        const result = await move(stepper);
        if (shown && thread.cpu) {
          const halt: Halt = crashed ?? { reason: 'step', threadId: thread.id, site: shown };
          this.takenSteps = [
            ...this.takenSteps.slice(-MOST_STEPS_KEPT),
            { from, to: machine.position, halt },
          ];
        }
        return { reason: 'step', threadId: stepped.threadId, ...result };
      } catch (error) {
        if (!(error instanceof ThreadExited)) throw error;
        this.observer.onNotice(`${describeThread(thread)} has exited, so xv6 runs on.`);
        return this.runFreely(() => true);
      }
    });
  }

  /** By a line, or without `shown` by an instruction. */
  stepBack(thread: Thread, shown?: Frame): void {
    const { runner } = this;
    const stepped = new SteppedThread(runner, thread);
    const origin = this.guest.machine.position;
    const last = this.takenSteps.at(-1);
    const crash = this.crashOf(thread)?.crash;
    this.goBack(async () => {
      if (
        shown &&
        last?.to === origin &&
        last.halt.threadId === thread.id &&
        last.from >= runner.history.start
      ) {
        this.takenSteps.pop();
        await runner.seek(last.from);
        return last.halt;
      }
      try {
        const faulted = crash?.kind === 'process-fault' && (await backToFault(runner, stepped));
        if (!shown && !faulted) await stepBackInstruction(runner, stepped);
        const site = shown && (await stepBackLine(runner, stepped, faulted || shown));
        return { reason: 'step', threadId: thread.id, site };
      } catch (error) {
        if (!(error instanceof StartOfThread || error instanceof ThreadExited)) throw error;
        await runner.seek(origin);
        const description = `${describeThread(thread)} has no earlier step to go back to.`;
        this.observer.onNotice(description);
        return { reason: 'step', threadId: thread.id, site: shown, description };
      }
    });
  }

  reverseContinue(): void {
    this.used.clear();
    this.goBack(async () => {
      const description = 'The start of the run: no breakpoint was hit before this.';
      return (
        (await backToLastHit(this.runner)) ?? {
          reason: 'entry',
          threadId: busiestThread(this.guest),
          description,
        }
      );
    });
  }

  /**
   * Moves through time in place of whatever command is under way, and resolves once that is done.
   * If `move` gives no halt, the machine then runs on.
   */
  async jump(move: () => Promise<Halt | undefined>): Promise<void> {
    while (this.abort) {
      this.abort.abort(new Superseded());
      await this.running;
    }
    let runsOn = false;
    this.goBack(async () => {
      const halt = await move();
      if (halt) return halt;
      const { signal } = this.runner;
      if (!(signal.reason instanceof Cancelled)) signal.throwIfAborted();
      runsOn = true;
      throw new Superseded();
    });
    await this.goingBack;
    if (runsOn && !this.abort) this.resume();
  }

  /** Resolves once the machine is at rest. */
  pause(threadId: number): Promise<void> {
    this.pausedThreadId = threadId;
    this.abort?.abort(new Paused());
    return this.running;
  }

  /** Ends the search of the past that is under way, if any. */
  cancelSearch(): void {
    if (this.travel) this.abort?.abort(new Cancelled());
  }

  /** Ends the command under way. `reason` goes to `onEnd`. */
  end(reason: Error): void {
    this.abort?.abort(reason);
  }

  /** The present halt, if it is for this thread's crash. */
  private crashOf({ id }: Thread): Halt | undefined {
    return this.halt?.crash && this.halt.threadId === id ? this.halt : undefined;
  }

  private pastHere(): (hit: Hit) => boolean {
    return pastCurrentPlace(this.guest, this.runner.recording.atBreakpoint ? undefined : this.halt);
  }

  private async runFreely(accepts: (hit: Hit) => boolean): Promise<Halt> {
    const { destination, runner } = this;
    if (destination && this.guest.machine.position < destination.position) {
      const { position, direct } = destination;
      const until = (): boolean => !this.destination;
      if (direct) await runner.replay(position, until);
      else await runner.forward({ accepts, position, until });
      if (this.destination) return haltAt(this.guest, destination);
    }
    for (;;) await runner.forward({ accepts });
  }

  private goBack(move: () => Promise<Halt>): void {
    this.goingBack = this.begin(move);
  }

  private begin(move: () => Promise<Halt>): Promise<void> {
    this.halt = undefined;
    this.abort = new AbortController();
    this.runner.signal = this.abort.signal;
    // The request must be answered before the stop that it leads to is announced.
    return (this.running = nextTurn()
      .then(() => this.observer.onMove())
      .then(move)
      .catch((error: unknown): Halt => {
        if (error instanceof Interruption) return error.halt;
        if (!(error instanceof Paused)) throw error;
        return { reason: 'pause', threadId: busiestThread(this.guest, this.pausedThreadId) };
      })
      .finally(() => ([this.goingBack, this.abort] = [undefined, undefined]))
      .then((halt) => {
        this.halt = halt;
        for (const id of halt.breakpointIds ?? []) this.used.add(id);
        this.observer.onHalt(halt);
      })
      .catch((error: unknown) => {
        if (!(error instanceof Superseded)) this.observer.onEnd(error);
      }));
  }
}

import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Machine, Stop } from '../../emulator';
import { MILLISECOND } from '../guest';
import type { History } from './history';
import type { Pacer } from './pacer';

/** Host milliseconds between turns of the event loop, which bounds the delay of keys and Pause. */
const SLICE = 10;
/** Output goes out between slices, so they are this short for one `SLICE` after a key. */
const ECHO_SLICE = 1;
/** Guest time between looks at the host's clock. Fixed, so that `until` is repeatable. */
const STRIDE = MILLISECOND;

/** Where a run ends, if no hook stops it first. */
export interface RunGoal {
  /** Asked at the start and then once a millisecond of guest time, whatever the host's speed. */
  readonly until?: () => boolean;
  readonly position?: number;
  /** Stop once this CPU has taken one step. */
  readonly stepCpu?: number;
}

export interface LoopOptions extends RunGoal {
  /** Hold the guest to the host's clock, as a person at the console expects. */
  readonly paced?: boolean;
  readonly signal?: AbortSignal;
  /** Awaited between slices, so that output cannot pile up in front of a slow reader. */
  readonly drained?: () => Promise<void>;
}

/**
 * The only code that runs the machine. A stride is a fixed amount of guest time, and a slice is as
 * many strides as fit between two turns of the host's event loop.
 */
export class RunLoop {
  /** Whether the machine's breakpoints on its next instruction have been called already. */
  atBreakpoint = false;
  /** By the host's clock. It outlasts a run, so that many short runs also take turns with it. */
  private sliceEnd = 0;
  private lastKey = -Infinity;
  /** By the guest's clock. Kept while a stride is so slow that it takes several slices. */
  private strideEnd: number | undefined;
  private cutShort = false;
  private readonly isOverdue = (): boolean => (this.cutShort = performance.now() > this.sliceEnd);

  constructor(
    private readonly machine: Machine,
    private readonly history: History,
    private readonly pacer: Pacer,
  ) {
    history.onJump(() => (this.atBreakpoint = false));
  }

  /** Gives undefined if `signal` or `until` ended the run, and not the machine. */
  async run(options: LoopOptions, afterSlice?: (stop?: Stop) => void): Promise<Stop | undefined> {
    const { signal } = options;
    const wake = (): void => this.pacer.reset();
    signal?.addEventListener('abort', wake);
    this.strideEnd = undefined;
    this.pacer.reset();
    try {
      if (this.isOverdue()) await this.nextSlice(options);
      while (!signal?.aborted) {
        const outcome = this.runSlice(options);
        const stop = outcome === 'done' ? undefined : outcome;
        afterSlice?.(stop);
        if (outcome) return stop;
        await this.nextSlice(options);
      }
      return undefined;
    } finally {
      signal?.removeEventListener('abort', wake);
    }
  }

  /** As `run`, in one slice that has no end. */
  runBlocking(goal: RunGoal): Stop | undefined {
    this.strideEnd = undefined;
    this.sliceEnd = Infinity;
    try {
      const outcome = this.runSlice(goal);
      return outcome === 'done' ? undefined : outcome;
    } finally {
      this.sliceEnd = 0;
    }
  }

  /** For a hook that is hit so often that guest time crawls: ends the slice if its time is up. */
  keepResponsive(): void {
    if (this.isOverdue()) this.machine.requestStop();
  }

  /** Makes the guest's echo of a key go out soon. */
  keyTyped(): void {
    this.lastKey = performance.now();
    this.pacer.reset();
  }

  private async nextSlice({ paced, drained }: LoopOptions): Promise<void> {
    await (paced ? this.pacer.rest() : nextTurn());
    await drained?.();
    const now = performance.now();
    this.sliceEnd = now + (now - this.lastKey < SLICE ? ECHO_SLICE : SLICE);
  }

  /** Gives undefined if the run is to go on in another slice. */
  private runSlice(options: LoopOptions): Stop | 'done' | undefined {
    for (;;) {
      if (this.strideEnd === undefined) {
        if (options.until?.()) return 'done';
        this.strideEnd = this.machine.now + STRIDE;
        if (options.paced && this.pacer.needsRest()) return undefined;
      }
      if (this.isOverdue()) return undefined;
      const stop = this.advance(this.strideEnd, options);
      if (stop) return stop;
    }
  }

  /** Runs to the end of the stride, or as far as the slice or the next edit allows. */
  private advance(time: number, { position = Infinity, stepCpu }: RunGoal): Stop | undefined {
    const { machine, history, isOverdue } = this;
    const { nextEdit } = history;
    const [from, began] = [machine.position, performance.now()];
    const stop = machine.run({ time, position: Math.min(position, nextEdit), stepCpu, isOverdue });
    this.atBreakpoint =
      stop.reason === 'breakpoint' || (this.atBreakpoint && machine.position === from);
    if (machine.position === nextEdit) history.replayEdit();
    else history.ranFor(performance.now() - began);

    if (stop.reason === 'time' && !this.cutShort) this.strideEnd = undefined;
    const onTheWay =
      stop.reason === 'time' ||
      stop.reason === 'requested' ||
      (stop.reason === 'position' && machine.position < position);
    return onTheWay ? undefined : stop;
  }
}

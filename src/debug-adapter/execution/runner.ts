import { setImmediate as nextTurn } from 'node:timers/promises';
import type { RunLimits, Stop } from '../../../emulator/machine';
import { type Crash, explainStop, type Guest } from '../../guest';
import { MILLISECOND, type Runtime } from '../../recording';
import { Ended, type Hit, Interruption } from './halt';
import type { History } from '../../recording/history';

/** Host milliseconds without a turn of the event loop, after which Pause would feel slow. */
const SLICE_MS = 10;
/** A step is not held to the host's clock, unless it waits for longer than this, as for a key. */
const UNPACED_TIME = 2000 * MILLISECOND;

export interface RunOptions {
  readonly stepCpu?: number;
  /** Where to stop. The way there is never held to the host's clock. */
  readonly position?: number;
  /** Whether the user is waiting for it to end. */
  readonly hurried?: boolean;
  /** Asked about once a millisecond of guest time. */
  readonly until?: () => boolean;
  /** Decides which hits stop the run. */
  readonly accepts: (hit: Hit) => boolean;
}

export function crashHit(crash: Crash, position: number): Hit {
  return {
    reason: 'exception',
    threadId: crash.thread.id,
    description: crash.summary,
    crash,
    position,
  };
}

/** Moves the machine, and passes what breakpoints report to whoever is moving it. */
export class Runner {
  /** Hits are being gone over for a second time, so they must not count, log or complain again. */
  searching = false;
  /** Once aborted, a move throws the signal's reason. */
  signal: AbortSignal = new AbortController().signal;
  private listener?: (hit: Hit) => boolean;
  private sliceEnd = 0;
  private readonly isOverdue = (): boolean => performance.now() > this.sliceEnd;

  constructor(
    readonly guest: Guest,
    readonly history: History,
    private readonly runtime: Runtime,
  ) {}

  /**
   * For hooks: makes a hit only if anyone is listening, and says whether it stops the run. A hook
   * in a tight loop makes guest time crawl, so this also keeps an eye on the host's clock.
   */
  report(makeHit: () => Hit | undefined): boolean {
    this.keepResponsive();
    const hit = this.listener && makeHit();
    return hit !== undefined && (this.listener?.(hit) ?? false);
  }

  keepResponsive(): void {
    if (this.isOverdue()) this.guest.machine.requestStop();
  }

  /** Runs until a hook or a limit stops it, or `until` gives undefined. A hit is thrown. */
  async forward(options: RunOptions): Promise<Stop | undefined> {
    const { stepCpu, position, hurried, until, accepts } = options;
    const { machine } = this.guest;
    const hits: Hit[] = [];
    const run = (limits: RunLimits): Stop => this.history.run({ ...limits, stepCpu, position });
    const unpacedEnd =
      position === undefined ? machine.now + (hurried ? UNPACED_TIME : 0) : Infinity;
    this.listener = (hit) => accepts(hit) && hits.push(hit) > 0;
    let stop: Stop | undefined = { reason: 'time' };
    try {
      while (stop?.reason === 'time' && machine.now < unpacedEnd) {
        await this.breathe();
        stop = until?.() ? undefined : run(this.stride());
      }
      if (stop?.reason === 'time') {
        const { signal } = this;
        const inSlice = (limits: RunLimits): Stop => {
          this.sliceEnd = performance.now() + SLICE_MS;
          return run(limits);
        };
        stop = await this.runtime.run({ paced: true, signal, until, run: inSlice });
        if (!stop) signal.throwIfAborted();
      }
    } finally {
      this.listener = undefined;
    }

    const crash = stop && explainStop(this.guest, stop);
    if (crash) throw new Interruption(crashHit(crash, machine.position));
    if (stop?.reason === 'power-off') throw new Ended('xv6 has powered the machine off.');
    if (hits.length === 0) return stop;
    const breakpointIds = hits.flatMap((hit) => hit.breakpointIds ?? []);
    throw new Interruption({ ...(hits.find((hit) => hit.crash) ?? hits[0]), breakpointIds });
  }

  /** Goes to a position that the run has been at. `onHit` hears of the hits on the way. */
  async replay(position: number, onHit?: (hit: Hit) => void, until?: () => boolean): Promise<void> {
    const { machine } = this.guest;
    this.searching = true;
    this.listener = onHit && ((hit) => (onHit(hit), false));
    try {
      while (machine.position < position && !until?.()) {
        await this.breathe();
        const { reason } = this.history.run({ ...this.stride(), position });
        if (['triple-fault', 'unsupported', 'power-off'].includes(reason)) break;
      }
    } finally {
      this.searching = false;
      this.listener = undefined;
    }
  }

  async seek(position: number): Promise<void> {
    this.history.rewindFor(position);
    await this.replay(position);
  }

  private stride(): RunLimits {
    return { time: this.guest.machine.now + MILLISECOND, isOverdue: this.isOverdue };
  }

  private async breathe(): Promise<void> {
    if (this.isOverdue()) {
      if (!this.searching) this.runtime.flush();
      await nextTurn();
      this.sliceEnd = performance.now() + SLICE_MS;
    }
    this.signal.throwIfAborted();
  }
}

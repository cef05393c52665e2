import type { Stop } from '../../../emulator';
import { type Crash, explainStop, type Guest, MILLISECOND } from '../../guest';
import type { History, Past, Recording, RunGoal } from '../../recording';
import { CatchUp } from './catch-up';
import { Ended, type Halt, type Hit, Interruption } from './halt';

/** A step is not held to the host's clock, unless it waits for longer than this, as for a key. */
const UNPACED_TIME = 2000 * MILLISECOND;

/** The way to a `position` is never held to the host's clock. */
interface ForwardOptions extends RunGoal {
  /** Whether the user is waiting for it to end. */
  readonly hurried?: boolean;
  /** Decides which hits stop the run. */
  readonly accepts: (hit: Hit) => boolean;
}

/** Looks into what a run has shown, between its stretches. `from` is where the move began. */
export interface Reviewer {
  hasWork(from: number): boolean;
  /** Gives the halt that a crash, or what it finds, calls for. */
  review(from: number, event?: Hit | 'power-off'): Promise<Halt | undefined>;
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

/** Moves through the recording, and passes what breakpoints report to whoever is moving. */
export class Runner {
  /** Hits are being gone over for a second time, so they must not count, log or complain again. */
  searching = false;
  /** Once aborted, a move throws the signal's reason. */
  signal: AbortSignal = new AbortController().signal;
  /** Set while the machine is away on a visit to the past, from which it will come back. */
  visiting?: Promise<unknown>;
  reviewer?: Reviewer;
  readonly catchUp: CatchUp;
  private listener?: (hit: Hit) => boolean;

  constructor(
    readonly guest: Guest,
    readonly recording: Recording,
  ) {
    this.catchUp = new CatchUp(recording);
  }

  get history(): History {
    return this.recording.history;
  }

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
    this.recording.keepResponsive();
  }

  /** Runs until a hook or a limit stops it, or `until` gives undefined. A halt is thrown. */
  async forward(options: ForwardOptions): Promise<Stop | undefined> {
    const { reviewer, catchUp, guest } = this;
    const { machine } = guest;
    const from = machine.position;
    const hasWork = (): boolean => catchUp.isOver || Boolean(reviewer?.hasWork(from));
    const until = (): boolean => hasWork() || Boolean(options.until?.());
    for (;;) {
      const hits: Hit[] = [];
      const stop = await this.runStretch({ ...options, until }, hits);
      const wasCutShort = !stop && hasWork();
      if (catchUp.isOver) catchUp.end();

      const final = stop && explainStop(guest, stop);
      const crashed = final ? crashHit(final, machine.position) : hits.find(({ crash }) => crash);
      const isOff = stop?.reason === 'power-off';
      const found = await reviewer?.review(from, isOff ? 'power-off' : crashed);
      const halt = found ?? hits.find(({ crash }) => !crash);
      if (halt?.finding) throw new Interruption(halt);
      const breakpointIds = hits.flatMap((hit) => hit.breakpointIds ?? []);
      if (halt) throw new Interruption({ ...halt, breakpointIds });
      if (final) throw new Ended(final.summary);
      if (isOff) throw new Ended('xv6 has powered the machine off.');
      if (!wasCutShort && !crashed) return stop;
    }
  }

  /** Waits for work that visits the past. Meanwhile the user's breakpoints see nothing. */
  async away<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    if (this.recording.atBreakpoint) this.catchUp.repeatHere();
    this.searching = true;
    let arrive = (): void => undefined;
    this.visiting = new Promise<void>((resolve) => (arrive = resolve));
    try {
      return await work(this.signal);
    } finally {
      [this.searching, this.visiting, this.listener] = [false, undefined, undefined];
      // Those who wait must not act between this and what its caller makes of it.
      setImmediate(arrive);
    }
  }

  visit<T>(visit: (past: Past) => Promise<T>): Promise<T> {
    return this.away((signal) => this.recording.visitPast(visit, signal));
  }

  /** For the rest of a visit, the hits of the user's breakpoints go to `onHit`. */
  overhear(onHit: (hit: Hit) => void): void {
    this.listener = (hit) => (onHit(hit), false);
  }

  /** Goes forward to a position, past the user's breakpoints. */
  async replay(position: number, until?: () => boolean): Promise<void> {
    this.searching = true;
    try {
      await this.recording.skipTo(position, { signal: this.signal, until });
    } finally {
      this.searching = false;
    }
  }

  async seek(position: number): Promise<void> {
    this.history.rewindFor(position);
    await this.replay(position);
  }

  private async runStretch(options: ForwardOptions, hits: Hit[]): Promise<Stop | undefined> {
    const { hurried, accepts, ...goal } = options;
    const { recording, signal } = this;
    const { machine } = recording;
    const unpacedEnd =
      goal.position === undefined ? machine.now + (hurried ? UNPACED_TIME : 0) : Infinity;
    const until = (): boolean => machine.now >= unpacedEnd || Boolean(goal.until?.());
    this.listener = (hit) => accepts(hit) && hits.push(hit) > 0;
    try {
      let stop = await recording.run({ ...goal, signal, until });
      if (!stop && machine.now >= unpacedEnd) {
        stop = await recording.run({ ...goal, signal, paced: true });
      }
      if (!stop) signal.throwIfAborted();
      return stop;
    } finally {
      this.listener = undefined;
    }
  }
}

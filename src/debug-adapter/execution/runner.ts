import type { Stop } from '../../../emulator';
import { type Crash, explainStop, type Guest, MILLISECOND } from '../../guest';
import type { History, Recording, RunGoal } from '../../recording';
import { Ended, type Hit, Interruption } from './halt';

/** A step is not held to the host's clock, unless it waits for longer than this, as for a key. */
const UNPACED_TIME = 2000 * MILLISECOND;

/** The way to a `position` is never held to the host's clock. */
interface ForwardOptions extends RunGoal {
  /** Whether the user is waiting for it to end. */
  readonly hurried?: boolean;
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

/** Moves through the recording, and passes what breakpoints report to whoever is moving. */
export class Runner {
  /** Hits are being gone over for a second time, so they must not count, log or complain again. */
  searching = false;
  /** Once aborted, a move throws the signal's reason. */
  signal: AbortSignal = new AbortController().signal;
  private listener?: (hit: Hit) => boolean;

  constructor(
    readonly guest: Guest,
    readonly recording: Recording,
  ) {}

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

  /** Runs until a hook or a limit stops it, or `until` gives undefined. A hit is thrown. */
  async forward(options: ForwardOptions): Promise<Stop | undefined> {
    const { hurried, accepts, ...goal } = options;
    const { recording, signal } = this;
    const { machine } = recording;
    const hits: Hit[] = [];
    const unpacedEnd =
      goal.position === undefined ? machine.now + (hurried ? UNPACED_TIME : 0) : Infinity;
    const until = (): boolean => machine.now >= unpacedEnd || Boolean(goal.until?.());
    this.listener = (hit) => accepts(hit) && hits.push(hit) > 0;
    let stop: Stop | undefined;
    try {
      stop = await recording.run({ ...goal, signal, until });
      if (!stop && machine.now >= unpacedEnd) {
        stop = await recording.run({ ...goal, signal, paced: true });
      }
      if (!stop) signal.throwIfAborted();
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
    this.searching = true;
    this.listener = onHit && ((hit) => (onHit(hit), false));
    try {
      await this.recording.skipTo(position, { signal: this.signal, until });
    } finally {
      this.searching = false;
      this.listener = undefined;
    }
  }

  async seek(position: number): Promise<void> {
    this.history.rewindFor(position);
    await this.replay(position);
  }
}

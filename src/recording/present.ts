import type { Machine } from '../../emulator';
import type { GuestConsole } from '../console';

/** What can happen at one position, in order. */
export enum Phase {
  /** The step that reached the position is complete, and its traps and watchpoints are reported. */
  BetweenSteps,
  /** The breakpoints on the next instruction are called. */
  Breakpoints,
  /** The next step is under way, and may write to a device. */
  InStep,
}

/** A point in a run. A position alone is too coarse, since rounds pass while every CPU waits. */
export interface RunMoment {
  readonly position: number;
  /** How many rounds have ended. */
  readonly rounds: number;
  /** How many lines have been printed. The console finishes some in a step, and some in a round. */
  readonly lines: number;
  readonly phase: Phase;
}

export function isAfter(a: RunMoment, b: RunMoment): boolean {
  return (
    (a.position - b.position || a.rounds - b.rounds || a.lines - b.lines || a.phase - b.phase) > 0
  );
}

/** The furthest that the run has got, and so the one answer to "has this been run before?". */
export class Present {
  private rounds = 0;
  private lines = 0;
  private breakpointsCalledAt = -1;
  /** Brought up to date only when the machine is put back, so that running costs nothing. */
  private furthest: RunMoment = { position: -1, rounds: 0, lines: 0, phase: Phase.BetweenSteps };

  /** Make it before any subscriber, so that an event is counted before they hear of it. */
  constructor(
    private readonly machine: Machine,
    console: GuestConsole,
  ) {
    machine.hooks.onRound(() => this.rounds++);
    console.onLine(() => this.lines++);
  }

  get inThePast(): boolean {
    return this.machine.position < this.furthest.position;
  }

  /** The furthest position that the run has reached. */
  get position(): number {
    return Math.max(this.furthest.position, this.machine.position);
  }

  /** Where the machine is, when it is not in the middle of a step. */
  get here(): RunMoment {
    const called = this.breakpointsCalledAt === this.machine.position;
    return this.momentOf(called ? Phase.Breakpoints : Phase.BetweenSteps);
  }

  momentOf(phase: Phase): RunMoment {
    return { position: this.machine.position, rounds: this.rounds, lines: this.lines, phase };
  }

  /** Takes note of an event, and says whether it is happening for the first time. */
  isNew(phase: Phase): boolean {
    const { position } = this.machine;
    if (phase === Phase.Breakpoints) this.breakpointsCalledAt = position;
    if (position !== this.furthest.position) return position > this.furthest.position;
    return isAfter(this.momentOf(phase), this.furthest);
  }

  /** To be called just before the machine is restored to a checkpoint that was taken at `moment`. */
  jumpTo(moment: RunMoment): void {
    const { here } = this;
    if (isAfter(here, this.furthest)) this.furthest = here;
    this.rounds = moment.rounds;
    this.lines = moment.lines;
    this.breakpointsCalledAt = -1;
  }

  /** If the run has been further than the machine is, forgets that, and says so. */
  moveHere(): boolean {
    const { here } = this;
    if (!isAfter(this.furthest, here)) return false;
    this.furthest = here;
    return true;
  }
}

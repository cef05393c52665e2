import type { Finding } from '../../analyses/findings';
import type { Crash } from '../../guest';
import type { Site, Value } from '../../symbols';

/** Why the machine is at rest, and which thread the user is to look at. */
export interface Halt {
  readonly reason:
    | 'entry'
    | 'step'
    | 'pause'
    | 'goto'
    | 'exception'
    | 'breakpoint'
    | 'function breakpoint'
    | 'instruction breakpoint'
    | 'data breakpoint';
  readonly threadId: number;
  readonly description?: string;
  /** A word or two for beside the thread's name. */
  readonly badge?: string;
  readonly breakpointIds?: readonly number[];
  /** Which of the statements at the thread's instruction it has stopped at. */
  readonly site?: Site;
  /** How many inner frames lie above the one that the user is to look at. */
  readonly hiddenFrames?: number;
  readonly crash?: Crash;
  /** A finding, other than a crash, that has stopped the run. */
  readonly finding?: Finding;
  /** What the function that was stepped out of returned. */
  readonly returned?: { readonly from: string; readonly value: Value };
}

/** A breakpoint or a crash asks for a halt. */
export interface Hit extends Halt {
  /** The position just before the instruction concerned, which is where going backwards stops. */
  readonly position: number;
}

/** Thrown through whatever was under way when the machine comes to rest for another reason. */
export class Interruption extends Error {
  constructor(readonly halt: Halt) {
    super(halt.reason);
  }
}

/** Thrown into a move by Pause. */
export class Paused extends Error {}

/** As `Paused`, but a run that was only interrupted for a search goes on. */
export class Cancelled extends Paused {}

/** The guest has powered off, or the session has ended. */
export class Ended extends Error {}

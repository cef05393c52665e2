/** What a check can find, and what it takes to see that again. */

import type { Policy } from '../assignment';

/** The machine that a check is made on. */
export interface Setup {
  readonly policy: Policy;
  readonly cpus: number;
}

export interface CheckResult {
  readonly id: string;
  readonly title: string;
  readonly status: 'pass' | 'fail' | 'skip';
  /** One line. For a failure, what was expected and what was seen. */
  readonly message: string;
  /** Such as the stack of a panic, or the end of the screen. */
  readonly details?: string;
  /** Launch attributes that play the check's scene again. */
  readonly rerun?: Rerun;
  /** For a failure, or advice that is given: what makes a rerun the very same run. */
  readonly replay?: Replay;
  /** Its check is advice, and so no part of a mark, whatever its status. */
  readonly advice?: true;
}

export interface Moment {
  /** The machine's position in its run. */
  readonly position: number;
  /** The process to look at. */
  readonly pid?: number;
}

export interface Replay {
  /** Each key, with the machine's time when it was typed. They take the place of `commands`. */
  readonly input: readonly { readonly time: number; readonly text: string }[];
  /** Where it went wrong. Absent if the kernel crashed, since a debugger stops there anyway. */
  readonly stopAt?: Moment;
}

export interface Rerun {
  readonly schedFlag: string;
  readonly cpus: number;
  readonly files: readonly string[];
  readonly commands: readonly string[];
}

export class Verdict extends Error {
  constructor(
    readonly status: 'fail' | 'skip',
    message: string,
    readonly moment?: Partial<Moment>,
  ) {
    super(message);
  }
}

/** The fault is the checker's, or its host's, so the tree must get no mark at all. */
export class Ungradable extends Error {}

/** `moment` is that of the evidence. Its position defaults to the end of the scene. */
export function fail(message: string, moment?: Partial<Moment>): never {
  throw new Verdict('fail', message, moment);
}

export function skip(message: string): never {
  throw new Verdict('skip', message);
}

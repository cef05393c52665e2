import type { Policy } from '../assignment';
import type { Exam } from './exam';
import type { NewCall } from './tree-headers';

/** The machine that a check is made on. */
export interface Setup {
  readonly policy: Policy;
  readonly cpus: number;
}

/** One rule of the assignment. */
export interface Check {
  /** As in `fcfs.order`. What comes before the dot is its group. */
  readonly id: string;
  readonly title: string;
  /** Default: DEFAULT. */
  readonly policy?: Policy;
  /** Default: 1. */
  readonly cpus?: number;
  /** It fails at once in a tree that lacks one of these. */
  readonly calls?: readonly NewCall[];
  /** An earlier check on the same machine. If that fails, this one could only repeat it. */
  readonly needs?: string;
  /** Returns to pass, and otherwise throws a `Verdict`. */
  judge(exam: Exam): void;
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
  ) {
    super(message);
  }
}

export function fail(message: string): never {
  throw new Verdict('fail', message);
}

export function skip(message: string): never {
  throw new Verdict('skip', message);
}

export function setupOf({ policy = 'DEFAULT', cpus = 1 }: Check): Setup {
  return { policy, cpus };
}

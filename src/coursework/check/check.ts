import type { Policy } from '../assignment';
import { firstLine } from '../text';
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
  /** Good practice that the assignment does not ask for. Where it would fail, it is skipped. */
  readonly advice?: true;
  /** It is about something that can work in a tree that lacks its policy. */
  readonly holdsWithoutPolicy?: true;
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
  /** For a failure, or advice that is given: what makes a rerun the very same run. */
  readonly replay?: Replay;
  /** Its check is advice, and so no part of a mark, whatever its status. */
  readonly advice?: true;
}

export interface Moment {
  /** The machine's. */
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

export function setupOf({ policy = 'DEFAULT', cpus = 1 }: Check): Setup {
  return { policy, cpus };
}

/** The first line of `text` becomes the message, and the rest the details. */
export function resultFor(
  { id, title, advice }: Check,
  verdict: CheckResult['status'],
  text = title,
): CheckResult {
  const message = firstLine(text);
  const details = text.slice(message.length + 1) || undefined;
  const status = advice && verdict === 'fail' ? 'skip' : verdict;
  return { id, title, status, message, details, advice };
}

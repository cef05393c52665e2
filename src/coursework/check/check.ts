import type { Policy } from '../assignment';
import { firstLine } from '../text';
import type { Exam } from './exam';
import type { NewCall } from './tree-headers';
import type { CheckResult, Setup } from './verdict';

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

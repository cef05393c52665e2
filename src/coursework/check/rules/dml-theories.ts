/**
 * Works out which rules a DML scheduler follows from whom it chooses, and from nothing else, so it
 * does not matter how a kernel stores its priorities.
 *
 * A theory is one version of each rule. It gives every process a priority at every moment, and so
 * predicts the scheduler's choices. The best theory is the one that those choices surprise least.
 */

import { Priority } from '../../assignment';

export type Rule = 'wakeup' | 'demotion' | 'yield' | 'exec' | 'set-prio';

/** Something that may move a process to another queue. */
export interface PriorityEvent {
  readonly pid: number;
  /** It is `doubt` when the trace cannot tell the order of two events. */
  readonly rule: Rule | 'doubt';
  /** What `set_prio` asked for. */
  readonly asked?: number;
  /** The timer ended the turn before a whole quantum. */
  readonly isEarly?: boolean;
}

/** The scheduler chose `pid` while `rivals` were ready too. */
export interface Choice {
  readonly pid: number;
  readonly rivals: readonly number[];
}

export type DmlEvent = (PriorityEvent | Choice) & { readonly position: number };

/** A priority that a theory says nothing about. Sums and comparisons with it give nothing. */
const UNKNOWN = NaN;

export interface Version {
  /** As in "waking leaves the priority alone". Absent if it is as the assignment has it. */
  readonly mistake?: string;
  readonly apply: (priority: number, event: Pick<PriorityEvent, 'asked' | 'isEarly'>) => number;
}

const { low, normal, high } = Priority;
const lower = (priority: number): number => Math.max(priority - 1, low);
const KEEPS: Version = { mistake: 'leaves the priority alone', apply: (priority) => priority };
const LOWERS: Version = { mistake: 'lowers the priority', apply: lower };
const sets = (to: number): Version => ({ mistake: `sets the priority to ${to}`, apply: () => to });
const right = ({ apply }: Version): Version => ({ apply });

/** The first of each is the plain reading of the assignment. */
const VERSIONS: Readonly<Record<Rule, readonly Version[]>> = {
  wakeup: [
    right(sets(high)),
    KEEPS,
    sets(normal),
    { mistake: 'raises the priority by only one', apply: (from) => Math.min(from + 1, high) },
  ],
  demotion: [
    right(LOWERS),
    { apply: (from, { isEarly }) => (isEarly ? from : lower(from)) },
    KEEPS,
    sets(low),
    { mistake: 'lowers the priority below 1', apply: (from) => from - 1 },
    {
      mistake: 'lowers the priority no further than 2',
      apply: (from) => (from > normal ? normal : from),
    },
  ],
  yield: [right(KEEPS), LOWERS, sets(normal), sets(high)],
  exec: [right(sets(normal)), KEEPS, sets(low), sets(high)],
  'set-prio': [right(KEEPS), { mistake: 'is obeyed', apply: (_, { asked = UNKNOWN }) => asked }],
};

export type Theory = Readonly<Record<Rule, Version>>;

/** A process got the CPU while, by some theory, one of a higher priority was ready. */
export interface Contradiction {
  readonly position: number;
  readonly chosen: { readonly pid: number; readonly priority: number };
  readonly passedOver: { readonly pid: number; readonly priority: number };
}

export interface Fit {
  readonly theory: Theory;
  /** In bits: how much the theory leaves unexplained. */
  readonly surprise: number;
  readonly contradictions: readonly Contradiction[];
}

/**
 * The surprise, in bits, of a choice that a theory forbids. It is finite, so that a scheduler which
 * slips now and then still fits a theory, and the slips can be pointed out.
 */
const CONTRADICTION = 6;

export function fitOf(theory: Theory, steps: readonly DmlEvent[]): Fit {
  const priorities = new Map<number, number>();
  const priorityOf = (pid: number): number => priorities.get(pid) ?? normal;
  const contradictions: Contradiction[] = [];
  let surprise = 0;
  for (const step of steps) {
    const { pid, position } = step;
    const priority = priorityOf(pid);
    if ('rule' in step) {
      priorities.set(
        pid,
        step.rule === 'doubt' ? UNKNOWN : theory[step.rule].apply(priority, step),
      );
      continue;
    }
    const better = step.rivals.find((rival) => priorityOf(rival) > priority);
    if (better === undefined) {
      // Any order among equals is allowed, so each of them was as likely.
      const equals = step.rivals.filter((rival) => !(priorityOf(rival) < priority));
      surprise += Math.log2(1 + equals.length);
    } else {
      surprise += CONTRADICTION;
      const passedOver = { pid: better, priority: priorityOf(better) };
      contradictions.push({ position, chosen: { pid, priority }, passedOver });
    }
  }
  return { theory, surprise, contradictions };
}

/** The assignment, read plainly. */
export const LAWFUL = Object.fromEntries(
  Object.entries(VERSIONS).map(([rule, [plain]]) => [rule, plain]),
) as Theory;

/** Each of the theories, with each version of the rule. */
export function varying(theories: readonly Theory[], rule: Rule): Theory[] {
  return theories.flatMap((theory) =>
    VERSIONS[rule].map((version) => ({ ...theory, [rule]: version })),
  );
}

/** The best first. Of two that are as good, that with fewer mistakes is first. */
export function fitAll(theories: readonly Theory[], steps: readonly DmlEvent[]): Fit[] {
  const mistakesIn = ({ theory }: Fit): number =>
    Object.values(theory).filter(({ mistake }) => mistake).length;
  return theories
    .map((theory) => fitOf(theory, steps))
    .sort((a, b) => a.surprise - b.surprise || mistakesIn(a) - mistakesIn(b));
}

/** The surprise, in bits, under the theory that every ready process is as likely to be chosen. */
export function surpriseOfChance(steps: readonly DmlEvent[]): number {
  return steps.reduce(
    (sum, step) => sum + ('rivals' in step ? Math.log2(1 + step.rivals.length) : 0),
    0,
  );
}

import { timesOf } from '../../../analyses/schedule';
import { count } from '../../text';
import type { Check } from '../check';
import { fail, skip } from '../verdict';
import { expectNoneKilled, type Outcome } from '../trial';
import { missingFigures, numbersIn } from './printed-figures';
import { childrenOf, programLike } from './programs';
import { passedOver, spanAt, turnsAmong } from './timing';

/**
 * How many ticks SMLsanity may take. Students choose its size, and 60 children with sanity's loops
 * take 3,000.
 */
const PATIENCE = 4000;
const FEWEST_CHILDREN = 10;
/**
 * A child must run for this many ticks. One that does nothing takes a tenth of that, and one dummy
 * loop twice as much.
 */
const LEAST_WORK = 0.1;
/** Children that print for themselves may cut into each other's lines. */
const LEGIBLE_SHARE = 0.75;

/** Without a priority to read, it shows when one child has two turns while another waits. */
function differInPriority({ lanes }: Outcome, children: readonly number[]): boolean {
  const priorities = new Set(children.map((pid) => lanes.byPid.get(pid)?.last.priority));
  if (!priorities.has(undefined)) return priorities.size > 1;
  return turnsAmong(lanes, children).some((turn) => {
    const previous = lanes.turnsOf(turn.pid).findLast(({ position }) => position < turn.position);
    return passedOver(lanes, children, turn).some(
      (pid) => spanAt(lanes, pid, turn.position)!.position < (previous?.position ?? 0),
    );
  });
}

/** A child's end is told by its pid in a line printed at its end, by the tick of its end, or by its turnaround. */
function tellsOfEnds({ lanes, lines, printed }: Outcome, children: readonly number[]): boolean {
  const isNamed = (pid: number): boolean => {
    // One that prints for itself may be preempted between its line and its exit.
    const [lateTurn] = lanes.turnsOf(pid).slice(-2);
    return printed.some(
      ({ text, position }) => position > lateTurn.position && numbersIn([text]).includes(pid),
    );
  };
  const lives = children.map((pid) => ({
    born: lanes.spansOf(pid)[0].start,
    ended: lanes.byPid.get(pid)!.last.at,
  }));
  const missing = (values: number[]): number =>
    missingFigures([values.map((value) => ({ name: 'an end', value }))], lines)[0].length;
  const untold = Math.min(
    children.filter((pid) => !isNamed(pid)).length,
    missing(lives.map(({ ended }) => ended)),
    missing(lives.map(({ born, ended }) => ended - born)),
  );
  return untold <= (1 - LEGIBLE_SHARE) * children.length;
}

export const SML_SANITY_CHECK: Check = {
  id: 'sanity.sml',
  title: 'SMLsanity forks about 20 children of different priorities, and prints when each ends',
  policy: 'SML',
  judge(exam) {
    const run = (command: string) =>
      [command, exam.play((trial) => trial.watch(command, PATIENCE), command)] as const;
    const plain = run(programLike(exam, 'SMLsanity'));
    // Some versions of SMLsanity take the number of children as an argument.
    const [name, outcome] = childrenOf(plain[1]).length > 0 ? plain : run(`${plain[0]} 20`);
    const { lanes, lines, end } = outcome;
    const children = childrenOf(outcome);
    const forked = `"${name}" forked ${count(children.length, 'child', 'children')}`;
    expectNoneKilled(outcome.killed.filter(({ pid }) => children.includes(pid ?? 0)));
    if (!outcome.finished) {
      const isStill = [...lanes.byPid.values()].every(
        ({ last }) => last.at < end - PATIENCE / 2 && last.state !== 'running',
      );
      if (isStill) fail(`${forked}, and then stood still.`);
      skip(`${forked}, and had not ended after ${outcome.limit}. See by hand.`);
    }
    if (children.length < FEWEST_CHILDREN) fail(`${forked}; expected about 20.`);
    if (children.some((pid) => lanes.byPid.get(pid)?.last.state !== 'exited')) {
      skip(`${forked}, and ended before they did. See by hand what they print.`);
    }
    if (children.every((pid) => timesOf(lanes.spansOf(pid), end).run < LEAST_WORK)) {
      fail(`${forked}, which did next to no work. Has the optimiser removed their loops?`);
    }
    if (!differInPriority(outcome, children)) fail(`${forked}, all of one priority.`);
    if (tellsOfEnds(outcome, children)) return;
    const printed = lines.filter((line) => line.trim() !== '').length;
    if (printed < children.length) fail(`${forked}, and printed ${count(printed, 'line')}.`);
    skip(`${forked}, but its lines have neither their pids nor when they ended. See by hand.`);
  },
};

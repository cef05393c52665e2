import { timesOf, type TurnEnd } from '../../../guest/schedule';
import { SANITY_KINDS } from '../../assignment';
import { count } from '../../text';
import { type Check, fail, skip } from '../check';
import type { Exam } from '../exam';
import type { Outcome, Trial } from '../trial';

/** In ticks. A plain `sanity 1` takes about 150. */
const SANITY_PATIENCE = 3000;
/** SMLsanity's length is its author's choice, so one that takes longer is judged by its start. */
const SML_SANITY_TICKS = 600;
const ROUNDS = 100;
/** 100 million iterations cannot take less, however tight the loop. */
const LEAST_WORK = 5;
const FEWEST_SML_CHILDREN = 10;

function programLike(exam: Exam, wanted: string): string {
  const { programs } = exam.lab.system;
  const found = programs.find(({ name }) => name.toLowerCase() === wanted.toLowerCase());
  return found?.name ?? fail(`The Makefile builds no program ${wanted}.`);
}

const childrenOf = ({ processes }: Outcome): number[] => processes.slice(1).map(({ pid }) => pid);
const withNumbers = ({ lines }: Outcome): number => lines.filter((line) => /\d/.test(line)).length;

function wholeRun(trial: Trial, exam: Exam): Outcome {
  return trial.command(`${programLike(exam, 'sanity')} 1`, SANITY_PATIENCE);
}

function expectWork({ lanes, end }: Outcome, pid: number): void {
  const kind = SANITY_KINDS[pid % 3];
  const who = `pid ${pid}, of kind ${kind},`;
  const endedBy = (why: TurnEnd): number =>
    lanes.turnsOf(pid).filter(({ ends }) => ends === why).length;
  const { run } = timesOf(lanes.spansOf(pid), end);
  const expectRounds = (why: TurnEnd, verb: string, expected: number): void => {
    if (Math.abs(endedBy(why) - expected) <= ROUNDS / 10) return;
    fail(`${who} ${verb} ${count(endedBy(why), 'time')}; expected ${expected}.`);
  };
  expectRounds('yield', 'yielded', kind === 'S-CPU' ? ROUNDS : 0);
  expectRounds('sleep', 'slept', kind === 'IO' ? ROUNDS : 0);
  if (kind === 'IO' || run >= LEAST_WORK) return;
  fail(`${who} ran for only ${run.toFixed(2)} ticks. Has the optimiser removed its dummy loops?`);
}

/** No two of these programs print alike, so their output is only counted. */
export const PROGRAM_CHECKS: readonly Check[] = [
  {
    id: 'sanity.children',
    title: 'sanity n forks 3n children',
    judge(exam) {
      const made = exam.play((trial) => {
        const forked = (): boolean => trial.lab.trace.table.all().length >= 3 + 6;
        const command = `${programLike(exam, 'sanity')} 2`;
        return childrenOf(trial.watch(command, SANITY_PATIENCE, forked)).length;
      });
      if (made !== 6) fail(`"sanity 2" forked ${count(made, 'child', 'children')}; expected 6.`);
    },
  },
  {
    id: 'sanity.kinds',
    title: 'Its children compute, yield or sleep, by their pid mod 3',
    judge(exam) {
      const outcome = exam.play(wholeRun);
      if (childrenOf(outcome).length === 0) fail('"sanity 1" forked no children.');
      for (const pid of childrenOf(outcome)) expectWork(outcome, pid);
    },
  },
  {
    id: 'sanity.report',
    title: 'It prints a line for each child, and averages',
    judge(exam) {
      const lines = withNumbers(exam.play(wholeRun));
      if (lines > 3) return;
      fail(`"sanity 1" printed ${count(lines, 'line')} with numbers; expected 3, and averages.`);
    },
  },
  {
    id: 'sanity.usage',
    title: 'Without n it prints a message, and forks nothing',
    judge(exam) {
      const outcome = exam.play((trial) => trial.watch(programLike(exam, 'sanity'), 50));
      const made = childrenOf(outcome).length;
      if (made > 0) fail(`"sanity" with no n forked ${count(made, 'child', 'children')}.`);
      const killed = outcome.lines.find((line) =>
        /\btrap \d+ err\b|^(sh: )?exec .* failed/.test(line),
      );
      if (killed) fail(`"sanity" with no n did not run to its end: ${killed}`);
      if (outcome.lines.join('').trim() === '') fail('"sanity" with no n printed no message.');
    },
  },
  {
    id: 'sanity.sml',
    title: 'SMLsanity forks about 20 children of different priorities, and prints when each ends',
    policy: 'SML',
    judge(exam) {
      const name = programLike(exam, 'SMLsanity');
      const outcome = exam.play((trial) => trial.watch(name, SML_SANITY_TICKS));
      const children = childrenOf(outcome);
      const forked = `"${name}" forked ${count(children.length, 'child', 'children')}`;
      if (!outcome.finished && children.length < FEWEST_SML_CHILDREN && children.length > 0) {
        skip(`${forked} in ${SML_SANITY_TICKS} ticks, and had not ended.`);
      }
      if (children.length < FEWEST_SML_CHILDREN) fail(`${forked}; expected about 20.`);
      const [first, ...others] = children.map((pid) => outcome.lanes.byPid.get(pid)?.last.priority);
      if (outcome.finished && first !== undefined && others.every((other) => other === first)) {
        fail(`${forked}, all of priority ${first}.`);
      }
      if (outcome.finished && withNumbers(outcome) < children.length) {
        fail(`${forked}, and printed ${count(withNumbers(outcome), 'line')} with numbers.`);
      }
    },
  },
];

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
const KILLED = /\btrap \d+ err\b|^(sh: )?exec .* failed/;

function programLike(exam: Exam, wanted: string): string {
  const { programs } = exam.lab.system;
  const found = programs.find(({ name }) => name.toLowerCase() === wanted.toLowerCase());
  return found?.name ?? fail(`The Makefile builds no program ${wanted}.`);
}

const childrenOf = ({ processes }: Outcome): number[] => processes.slice(1).map(({ pid }) => pid);
const wordsOf = (lines: readonly string[]): string[] => lines.join(' ').match(/[a-z]+/gi) ?? [];
const withNumbers = ({ lines }: Outcome): number => lines.filter((line) => /\d/.test(line)).length;

function wholeRun(trial: Trial, exam: Exam): Outcome {
  return trial.command(`${programLike(exam, 'sanity')} 1`, SANITY_PATIENCE);
}

function expectWork({ lanes, end }: Outcome, pid: number): void {
  const kind = SANITY_KINDS[pid % 3];
  const who = `pid ${pid}, whose kind is ${kind} (${pid} mod 3 = ${pid % 3}),`;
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
    advice: true,
    title: 'A missing or impossible n gets a message, and forks nothing',
    judge(exam) {
      for (const command of ['', ' -1'].map((n) => programLike(exam, 'sanity') + n)) {
        const outcome = exam.play((trial) => trial.watch(command, 50));
        const made = childrenOf(outcome).length;
        if (made > 0) fail(`"${command}" forked ${count(made, 'child', 'children')}.`);
        const killed = outcome.lines.find((line) => KILLED.test(line));
        if (killed) fail(`"${command}" did not run to its end: ${killed}`);
        if (outcome.lines.join('').trim() === '') fail(`"${command}" printed no message.`);
      }
    },
  },
  {
    id: 'sanity.fork',
    advice: true,
    title: 'A failed fork gets a message, and leaves no child behind',
    needs: 'sanity.children',
    judge(exam) {
      const usual = new Set(wordsOf(exam.play(wholeRun).lines));
      const { lanes, lines, processes, reports } = exam.play((trial) =>
        trial.command(`probe crowded ${programLike(exam, 'sanity')}`, SANITY_PATIENCE),
      );
      const when = 'With room for only one child, "sanity 1"';
      const [sanity] = reports('child')[0].values;
      const ended = lanes.byPid.get(sanity)?.last.position ?? Infinity;
      for (const { pid } of processes.filter(({ parent }) => parent === sanity)) {
        const { state, position } = lanes.byPid.get(pid)!.last;
        if (state !== 'exited' || position > ended) fail(`${when} left pid ${pid} behind.`);
      }
      const killed = lines.find((line) => KILLED.test(line));
      if (killed) fail(`${when} did not run to its end: ${killed}`);
      const words = wordsOf(lines.filter((line) => !line.startsWith('@')));
      if (words.every((word) => usual.has(word))) fail(`${when} did not say that a fork failed.`);
    },
  },
  {
    id: 'sanity.sml',
    title: 'SMLsanity forks about 20 children of different priorities, and prints when each ends',
    policy: 'SML',
    judge(exam) {
      const run = (command: string) =>
        [command, exam.play((trial) => trial.watch(command, SML_SANITY_TICKS))] as const;
      const plain = run(programLike(exam, 'SMLsanity'));
      // Some want to be told how many.
      const [name, outcome] = childrenOf(plain[1]).length > 0 ? plain : run(`${plain[0]} 20`);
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

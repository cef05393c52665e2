import { timesOf, type TurnEnd } from '../../../analyses/schedule';
import { SANITY_KINDS } from '../../assignment';
import { count } from '../../text';
import type { Check } from '../check';
import { fail, skip } from '../verdict';
import type { Exam } from '../exam';
import { expectNoneKilled, type Outcome, type Trial } from '../trial';
import { COMPLAINT, type Figure, isTelling, missingFigures, numbersIn } from './printed-figures';

/** In ticks. A plain `sanity 2` takes about 300. */
const SANITY_PATIENCE = 3000;
const ROUNDS = 100;
/** 100 million iterations cannot take less, however tight the loop. */
const LEAST_WORK = 5;

export function programLike(exam: Exam, wanted: string): string {
  const { programs } = exam.lab.system;
  const found = programs.find(({ name }) => name.toLowerCase() === wanted.toLowerCase());
  return found?.name ?? fail(`The Makefile builds no program ${wanted}.`);
}

export const childrenOf = ({ processes }: Outcome): number[] =>
  processes.slice(1).map(({ pid }) => pid);
const wordsOf = (lines: readonly string[]): string[] => lines.join(' ').match(/[a-z]+/gi) ?? [];

/** With one child of each kind, an average would be no more than that child's figure. */
function wholeRun(trial: Trial, exam: Exam): Outcome {
  const outcome = trial.watch(`${programLike(exam, 'sanity')} 2`, SANITY_PATIENCE);
  if (childrenOf(outcome).length === 0) fail('"sanity 2" forked no children.');
  return outcome;
}

function shortRun(trial: Trial, exam: Exam): Outcome {
  return trial.command(`${programLike(exam, 'sanity')} 1`, SANITY_PATIENCE);
}

function expectWork({ lanes, end }: Outcome, pid: number): void {
  const kind = SANITY_KINDS[pid % 3];
  const who = `pid ${pid}, whose kind is ${kind} (${pid} mod 3 = ${pid % 3}),`;
  const endedBy = (why: TurnEnd): number =>
    lanes.turnsOf(pid).filter(({ ends }) => ends === why).length;
  const { run } = timesOf(lanes.spansOf(pid), end);
  const ended = lanes.byPid.get(pid)?.last;
  const expectRounds = (why: TurnEnd, verb: string, expected: number): void => {
    if (Math.abs(endedBy(why) - expected) <= ROUNDS / 10) return;
    fail(`${who} ${verb} ${count(endedBy(why), 'time')}; expected ${expected}.`, ended);
  };
  expectRounds('yield', 'yielded', kind === 'S-CPU' ? ROUNDS : 0);
  expectRounds('sleep', 'slept', kind === 'IO' ? ROUNDS : 0);
  if (kind === 'IO' || run >= LEAST_WORK) return;
  fail(
    `${who} ran for only ${run.toFixed(2)} ticks. Has the optimiser removed its dummy loops?`,
    ended,
  );
}

/** What a true report could hold, counted once a tick as `wait2` counts. */
function figuresOf(outcome: Outcome): [children: Figure[], averages: Figure[]] {
  const children = childrenOf(outcome).map((pid) => {
    const { ready, run, sleep } = timesOf(outcome.lanes.spansOf(pid), outcome.end, Math.floor);
    return { pid, ready, run, sleep, turnaround: ready + run + sleep };
  });
  const own = children.flatMap((child) =>
    (['ready', 'run', 'sleep'] as const).map((time) => ({
      name: `the ${time} time of pid ${child.pid}`,
      value: child[time],
    })),
  );
  const averages = SANITY_KINDS.flatMap((kind, index) => {
    const alike = children.filter(({ pid }) => pid % 3 === index);
    return (['ready', 'sleep', 'turnaround'] as const).map((time) => ({
      name: `the average ${time} time of ${kind}`,
      value: alike.reduce((sum, child) => sum + child[time], 0) / alike.length,
    }));
  });
  return [own.filter(isTelling), averages.filter(isTelling)];
}

/** Half as many children wait far less, so a true report cannot have the same figures for both. */
function printsConstants(exam: Exam, lines: readonly string[]): boolean {
  const figuresIn = (text: readonly string[]): string =>
    [...new Set(numbersIn(text).filter((value) => isTelling({ value })))].sort().join();
  return figuresIn(exam.play(shortRun).lines) === figuresIn(lines);
}

/** No two of these programs print alike, so only the numbers count, wherever they stand. */
function judgeReport(exam: Exam): void {
  const outcome = exam.play(wholeRun);
  if (!outcome.finished)
    skip(`"sanity 2" had not ended after ${outcome.limit}. Mend sanity.kinds first.`);
  const lines = outcome.lines.filter((line) => /\d/.test(line) && !COMPLAINT.test(line));
  const children = childrenOf(outcome).length;
  if (lines.length <= children) {
    fail(
      `"sanity 2" printed ${count(lines.length, 'line')} with numbers; expected ${children}, and averages.`,
    );
  }
  const [own, averages] = figuresOf(outcome);
  if (own.length === 0)
    skip('Its children took too little time to tell their figures from others.');
  const [ownMissing, averagesMissing] = missingFigures([own, averages], lines);
  const missing = [...ownMissing, ...averagesMissing];
  if (missing.length === 0) return;

  if (!exam.passes('stats.counts')) skip('Its figures cannot be judged until stats.counts passes.');
  const lacks = ({ name, value }: Figure): string => `nothing near ${Math.round(value)}, ${name}`;
  // Some are found by chance, and the 100 ticks of sleep can be guessed.
  const mostOf = (lost: Figure[], all: Figure[]): boolean => lost.length > (all.length * 2) / 3;
  if (mostOf(missing, [...own, ...averages])) {
    fail(
      `The figures that "sanity 2" printed are not those of its children: ${lacks(missing[0])}.`,
    );
  }
  if (ownMissing.length === 0 && mostOf(averagesMissing, averages)) {
    fail(
      `"sanity 2" printed each child's figures, but not their averages: ${lacks(averagesMissing[0])}.`,
    );
  }
  if (printsConstants(exam, lines)) {
    fail(`"sanity 1" and "sanity 2" print the same figures, which are not those of its children.`);
  }
  skip(`"sanity 2" printed ${lacks(missing[0])}, though other figures fit. See by hand.`);
}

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
      const children = childrenOf(outcome);
      expectNoneKilled(outcome.killed.filter(({ pid }) => children.includes(pid ?? 0)));
      if (!outcome.finished) {
        const turns = (pid: number): number => outcome.lanes.turnsOf(pid).length;
        const [busiest] = children.sort((a, b) => turns(b) - turns(a));
        fail(
          `"sanity 2" had not ended after ${outcome.limit}. By then pid ${busiest} had had ${count(turns(busiest), 'turn')}.`,
        );
      }
      for (const pid of children) expectWork(outcome, pid);
      const absent = SANITY_KINDS.find((_, kind) => !children.some((pid) => pid % 3 === kind));
      if (absent) fail(`"sanity 2" forked no child of the kind ${absent}.`);
    },
  },
  {
    id: 'sanity.report',
    title: 'It prints a line for each child, and averages',
    judge: judgeReport,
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
        const killed = outcome.lines.find((line) => COMPLAINT.test(line));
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
      const killed = lines.find((line) => COMPLAINT.test(line));
      if (killed) fail(`${when} did not run to its end: ${killed}`);
      const words = wordsOf(lines.filter((line) => !line.startsWith('@')));
      if (words.every((word) => usual.has(word))) fail(`${when} did not say that a fork failed.`);
    },
  },
];

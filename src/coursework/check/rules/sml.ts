import type { Check } from '../check';
import { fail, skip } from '../verdict';
import type { Exam } from '../exam';
import type { Outcome } from '../trial';
import { expectOrderOfRank } from './timing';
import { quantumCheck, rotationCheck } from './turns';

const USES_SET_PRIO = { policy: 'SML', calls: ['set_prio'] } as const;

function expectResults(exam: Exam, part: string, expected: number): Outcome {
  const outcome = exam.probe(part);
  for (const report of outcome.reports('set_prio')) {
    const [priority, result] = report.values;
    if (result === expected) continue;
    fail(`set_prio(${priority}) returned ${result}; expected ${expected}.`, report);
  }
  return outcome;
}

/** `stories` says how a runner came by its priority, where it did not simply call `set_prio`. */
function race(part: string, stories: Partial<Record<number, string>> = {}): (exam: Exam) => void {
  return (exam) =>
    expectOrderOfRank(exam.probe(part), (pid, rank) => {
      return `pid ${pid} (${stories[rank] ?? `priority ${rank}`})`;
    });
}

/** These go by who gets the CPU, so it does not matter how a kernel stores its priorities. */
export const SML_CHECKS: readonly Check[] = [
  quantumCheck('SML'),
  rotationCheck('SML'),
  {
    id: 'sml.set-prio',
    title: 'set_prio() returns 0 for 1 to 3',
    ...USES_SET_PRIO,
    holdsWithoutPolicy: true,
    judge(exam) {
      const { lanes, reports } = expectResults(exam, 'good-priorities', 0);
      const [{ pid, position }] = reports('begin');
      const moves = lanes.byPid.get(pid)?.priorities.filter((move) => move.position > position);
      if (moves?.length || exam.passes('sml.order')) return;
      skip('It returns 0, but nothing shows that it does anything. Mend sml.order first.');
    },
  },
  {
    id: 'sml.set-prio-range',
    title: 'set_prio() returns -1 outside 1 to 3',
    ...USES_SET_PRIO,
    holdsWithoutPolicy: true,
    judge(exam) {
      if (
        exam
          .probe('good-priorities')
          .reports('set_prio')
          .every(({ values }) => values[1] === -1)
      ) {
        fail('set_prio returns -1 even for 1 to 3, as a call does that the kernel does not have.');
      }
      expectResults(exam, 'bad-priorities', -1);
    },
  },
  {
    id: 'sml.order',
    title: 'The highest queue that has a ready process is served',
    ...USES_SET_PRIO,
    judge: race('race-set'),
  },
  {
    id: 'sml.initial',
    title: 'The first process has priority 2',
    ...USES_SET_PRIO,
    needs: 'sml.order',
    judge: race('race-initial', { 2: 'which should have priority 2, from init' }),
  },
  {
    id: 'sml.fork',
    title: 'fork copies the priority of the parent',
    ...USES_SET_PRIO,
    needs: 'sml.order',
    judge: race('race-inherited', { 1: 'forked at priority 1', 3: 'forked at priority 3' }),
  },
  {
    id: 'sml.exec',
    title: 'exec leaves the priority alone',
    ...USES_SET_PRIO,
    needs: 'sml.order',
    judge: race('race-exec', { 3: 'priority 3 before its exec' }),
  },
];

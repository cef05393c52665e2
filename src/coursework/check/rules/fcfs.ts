import { count } from '../../text';
import type { Check } from '../check';
import { fail, skip } from '../verdict';
import { endOf, expectOrderOfRank, spanAt, ticksIn, turnAfter, turnsAmong } from './timing';
import { contest, yieldedTurn } from './turns';

export const FCFS_CHECKS: readonly Check[] = [
  {
    id: 'fcfs.order',
    title: 'The ready process with the lowest ctime runs',
    policy: 'FCFS',
    judge(exam) {
      const outcome = exam.probe('arrivals');
      expectOrderOfRank(outcome, (pid) => {
        return `pid ${pid} (created in tick ${Math.floor(outcome.lanes.spansOf(pid)[0].start)})`;
      });
    },
  },
  {
    id: 'fcfs.preemption',
    title: 'A process runs until it blocks, yields or exits',
    policy: 'FCFS',
    judge(exam) {
      const { lanes, children, end } = exam.play(contest);
      const turns = turnsAmong(lanes, children);
      const cut = turns.find(({ ends }) => ends === 'quantum' || ends === 'preempted');
      if (cut) {
        const ticks = count(ticksIn(cut, end), 'tick');
        fail(
          `pid ${cut.pid} was preempted after ${ticks}; FCFS never preempts.`,
          endOf(lanes, cut),
        );
      }
      if (turns.some((turn) => ticksIn(turn, end) > 2 * exam.headers.quanta)) return;
      fail('No process that only computes ever had the CPU for long.');
    },
  },
  {
    id: 'fcfs.yield',
    title: 'A process that yields gives way to an older one',
    policy: 'FCFS',
    calls: ['yield'],
    judge(exam) {
      const { lanes, reports } = exam.probe('deference');
      const [[{ pid: older }], [before], [after]] = ['begin', 'before', 'yield'].map(reports);
      const turn = yieldedTurn(lanes, before, after);
      if (spanAt(lanes, older, endOf(lanes, turn)!.position)?.state !== 'ready') {
        skip('The older process was not ready at the yield: it had been let in before.');
      }
      const next = turnAfter(lanes, turn.position);
      if (next?.pid === older) return;
      fail(
        `pid ${after.pid} yielded, and got the CPU straight back while the older pid ${older} was ready.`,
        next,
      );
    },
  },
];

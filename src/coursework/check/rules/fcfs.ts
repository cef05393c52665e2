import { count } from '../../text';
import { type Check, fail } from '../check';
import { expectOrderOfRank, turnsAmong } from './timing';
import { contest, ticksIn } from './turns';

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
      const cut = turnsAmong(lanes, children).find(({ ends }) => ends === 'quantum');
      if (!cut) return;
      const ticks = count(ticksIn(cut, end), 'tick');
      fail(`pid ${cut.pid} was preempted after ${ticks}; FCFS never preempts.`);
    },
  },
];

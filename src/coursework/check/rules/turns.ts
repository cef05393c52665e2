import type { Span } from '../../../guest/schedule';
import type { Policy } from '../../assignment';
import { count } from '../../text';
import { type Check, fail } from '../check';
import type { Exam } from '../exam';
import type { Outcome, Trial } from '../trial';
import { passedOver, priorityIn, spanAt, turnsAmong } from './timing';

/** In quanta. For the last part, all four children only compute. */
const CONTEST_LENGTH = 28;
const STEADY_PART = 10;

interface Contest extends Outcome {
  readonly children: readonly number[];
  readonly ctimes: ReadonlyMap<number, number | undefined>;
}

/** Four children compete for the CPU. Two of them sleep a little first. */
export function contest(trial: Trial, { headers }: Exam): Contest {
  const outcome = trial.watch('probe turns', 10 + CONTEST_LENGTH * headers.quanta);
  const children = outcome.processes.slice(1).map(({ pid }) => pid);
  if (outcome.finished) fail(`"probe turns" ended early, with "${outcome.lines.join(' ')}".`);
  if (children.length === 0) throw trial.lab.hang('"probe turns" never got as far as fork.');
  const alive = trial.lab.trace.table.all();
  return { ...outcome, children, ctimes: new Map(alive.map((p) => [p.pid, p.field('ctime')])) };
}

/** The timer interrupts that fell in a turn, with the one that ended it. */
export function ticksIn({ start, end }: Span, until: number): number {
  return Math.floor(Math.min(end, until)) - Math.floor(start);
}

export function quantumCheck(policy: Policy): Check {
  return {
    id: `${policy.toLowerCase()}.quantum`,
    title: 'A process is preempted after QUANTA ticks of its own turn',
    policy,
    judge(exam) {
      const { quanta } = exam.headers;
      const { lanes, children, end } = exam.play(contest);
      for (const turn of turnsAmong(lanes, children)) {
        const ticks = ticksIn(turn, end);
        // It is fair not to count the part of a tick with which a turn began.
        const beganLate = ticks === quanta + 1 && turn.end - turn.start < quanta + 0.9;
        const isEarly = turn.ends === 'quantum' && ticks < quanta;
        if (!isEarly && (ticks <= quanta || beganLate)) continue;
        if (turn.end === Infinity && ticks === quanta + 1) continue;
        const what = turn.ends === 'quantum' ? 'was preempted after' : 'was not preempted in';
        fail(`pid ${turn.pid} ${what} ${count(ticks, 'tick')}; QUANTA is ${quanta}.`);
      }
    },
  };
}

export function rotationCheck(policy: Policy): Check {
  return {
    id: `${policy.toLowerCase()}.rotation`,
    title: `Ready processes${policy === 'DEFAULT' ? '' : ' of one priority'} take turns`,
    policy,
    judge(exam) {
      const { lanes, children, end } = exam.play(contest);
      const from = end - STEADY_PART * exam.headers.quanta;
      const turns = turnsAmong(lanes, children).filter((turn) => turn.end > from);
      if (turns.length < 2)
        fail(`pid ${turns[0]?.pid ?? children[0]} kept the others from running.`);
      for (const turn of turns) {
        const previous = turns.findLast((t) => t.pid === turn.pid && t.position < turn.position);
        if (!previous) continue;
        const starved = passedOver(lanes, children, turn).find((pid) => {
          const { position } = spanAt(lanes, pid, turn.position)!;
          const priority = lanes.byPid.get(pid)?.last.priority;
          const isPeer = [previous, turn].every((each) => priorityIn(lanes, each) === priority);
          return position < previous.position && (policy !== 'DML' || isPeer);
        });
        if (starved === undefined) continue;
        const when = `in ticks ${Math.floor(previous.start)} and ${Math.floor(turn.start)}`;
        fail(`pid ${turn.pid} began turns ${when}, while its equal, pid ${starved}, got none.`);
      }
    },
  };
}

export const DEFAULT_CHECKS: readonly Check[] = [
  quantumCheck('DEFAULT'),
  rotationCheck('DEFAULT'),
  {
    id: 'default.yield',
    title: 'yield() gives up the CPU and returns 0',
    calls: ['yield'],
    judge(exam) {
      const { reports, lanes } = exam.probe('yields');
      const calls = reports('yield');
      const wrong = calls.find(({ values: [result] }) => result !== 0);
      if (wrong) fail(`yield returned ${wrong.values[0]}; expected 0.`);
      const yields = lanes.turnsOf(calls[0].pid).filter(({ ends }) => ends === 'yield').length;
      if (yields < calls.length)
        fail(`${calls.length} calls of yield ended ${count(yields, 'turn')}.`);
    },
  },
];

import type { Lanes, Span } from '../../../analyses/schedule';
import type { Policy } from '../../assignment';
import { count } from '../../text';
import type { Check } from '../check';
import { fail, skip } from '../verdict';
import type { Exam } from '../exam';
import type { Outcome, Report, Trial } from '../trial';
import { endOf, passedOver, spanAt, ticksIn, turnAfter, turnsAmong } from './timing';

/** In quanta. For the last part, all four children only compute. */
const CONTEST_LENGTH = 28;
const STEADY_PART = 10;

interface Contest extends Outcome {
  readonly children: readonly number[];
  readonly ctimes: ReadonlyMap<number, number | undefined>;
}

/** Four children compete for the CPU. They join in at different times. */
export function contest(trial: Trial, { headers }: Exam): Contest {
  const outcome = trial.watch('probe turns', 10 + CONTEST_LENGTH * headers.quanta);
  const children = outcome.processes.slice(1).map(({ pid }) => pid);
  if (outcome.finished) fail(`"probe turns" ended early, with "${outcome.lines.join(' ')}".`);
  if (children.length === 0) throw trial.lab.hang('"probe turns" never got as far as fork.');
  const alive = trial.lab.trace.table.all();
  return { ...outcome, children, ctimes: new Map(alive.map((p) => [p.pid, p.field('ctime')])) };
}

/** Under DML a process that wakes outranks others, and it is fair to let it in at once. */
function madeWayForWaker(lanes: Lanes, turn: Span): boolean {
  const next = turnAfter(lanes, turn.position);
  const [asleep, ready] = lanes
    .spansOf(next?.pid ?? 0)
    .filter(({ position }) => position < next!.position)
    .slice(-2);
  return asleep?.state === 'sleeping' && Math.floor(ready.start) === Math.floor(turn.end);
}

export function quantumCheck(policy: Policy): Check {
  return {
    id: `${policy.toLowerCase()}.quantum`,
    title: 'A process is preempted after QUANTA ticks of its own turn',
    policy,
    judge(exam) {
      const { quanta } = exam.headers;
      const { lanes, children, end } = exam.play(contest);
      const turns = turnsAmong(lanes, children);
      for (const turn of turns) {
        const ticks = ticksIn(turn, end);
        // It is fair not to count the part of a tick with which a turn began.
        const beganLate = ticks === quanta + 1 && turn.end - turn.start < quanta + 0.9;
        const isEarly = turn.ends === 'quantum' && ticks < quanta;
        if (!isEarly && (ticks <= quanta || beganLate)) continue;
        if (turn.end === Infinity && ticks === quanta + 1) continue;
        if (isEarly && policy === 'DML' && madeWayForWaker(lanes, turn)) continue;
        const what = turn.ends === 'quantum' ? 'was preempted after' : 'was not preempted in';
        fail(
          `pid ${turn.pid} ${what} ${count(ticks, 'tick')}; QUANTA is ${quanta}.`,
          endOf(lanes, turn) ?? { pid: turn.pid },
        );
      }
      if (turns.some((turn) => turn.ends === 'quantum' && ticksIn(turn, end) >= quanta)) return;
      fail('The timer never ended a whole turn of a process that only computes.');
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
      if (new Set(turns.map(({ pid }) => pid)).size < 2)
        fail(`pid ${turns[0]?.pid ?? children[0]} kept the others from running.`);
      for (const turn of turns) {
        const previous = turns.findLast((t) => t.pid === turn.pid && t.position < turn.position);
        if (!previous) continue;
        const starved = passedOver(lanes, children, turn).find(
          (pid) => spanAt(lanes, pid, turn.position)!.position < previous.position,
        );
        if (starved === undefined) continue;
        const when = `in ticks ${Math.floor(previous.start)} and ${Math.floor(turn.start)}`;
        fail(
          `pid ${turn.pid} began turns ${when}, while its equal, pid ${starved}, got none.`,
          turn,
        );
      }
    },
  };
}

/** The turn that the probe's yield between these two reports ended. Fails if it ended none. */
export function yieldedTurn(lanes: Lanes, before: Report, after: Report): Span {
  const turn = lanes.turnsOf(after.pid).find((each) => {
    const ended = endOf(lanes, each)?.position ?? Infinity;
    return each.ends === 'yield' && ended > before.position && ended < after.position;
  });
  return (
    turn ??
    fail(
      `pid ${after.pid} called yield, which returned ${after.values[0]} and did not end its turn.`,
      after,
    )
  );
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
      reports('yield').forEach((after, index) => {
        const before = reports('before')[index];
        const [[rival], [result]] = [before.values, after.values];
        const next = turnAfter(lanes, yieldedTurn(lanes, before, after).position);
        if (next?.pid !== rival) {
          if (next && passedOver(lanes, [rival], next).length === 0)
            skip('Its rival kept the CPU to the end. Mend default.rotation first.');
          fail(
            `pid ${after.pid} yielded, and got the CPU straight back while pid ${rival} was ready.`,
            next,
          );
        }
        if (result !== 0) fail(`yield returned ${result}; expected 0.`, after);
      });
    },
  },
];

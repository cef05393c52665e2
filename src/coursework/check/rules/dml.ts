import type { TurnEnd } from '../../../guest/schedule';
import { Priority } from '../../assignment';
import { type Check, fail, skip } from '../check';
import type { Exam } from '../exam';
import { passedOver, priorityAt, priorityIn, turnsAmong } from './timing';
import { contest, quantumCheck, rotationCheck } from './turns';

/** Gives what turns the kernel's priorities into the assignment's. It may count queues from 0. */
function scaleOf(exam: Exam): (stored: number | undefined) => number {
  const { lanes, processes } = exam.probe('levels');
  const seen = lanes.turnsOf(processes[0].pid).map((turn) => priorityIn(lanes, turn));
  if (seen.includes(undefined)) {
    if (exam.lab.system.policies.length === 0) fail('Nothing in the tree depends on SCHEDFLAG.');
    skip('struct proc has no member named like "priority" to follow.');
  }
  const offset = seen.includes(0) && !seen.includes(Priority.high) ? 1 : 0;
  return (stored = 0) => stored + offset;
}

/** After every turn that ends this way, the next must have the priority that `rule` gives. */
function after(
  part: string,
  ending: TurnEnd,
  event: string,
  rule: (priority: number) => number,
): (exam: Exam) => void {
  return (exam) => {
    const scale = scaleOf(exam);
    const { lanes, reports } = exam.probe(part);
    // Its first turns load the program, and exec has a rule of its own.
    const [{ pid, position: begin }] = reports('begin');
    const turns = lanes.turnsOf(pid).filter(({ position }) => position > begin);
    if (!turns.some(({ ends }) => ends === ending))
      fail(`No turn of pid ${pid} ended by ${event}.`);
    turns.slice(1).forEach((next, index) => {
      const [from, to] = [turns[index], next].map((turn) => scale(priorityIn(lanes, turn)));
      if (turns[index].ends !== ending || to === rule(from)) return;
      fail(`pid ${pid} had priority ${from}, and after ${event} ${to}; expected ${rule(from)}.`);
    });
  };
}

interface Passage {
  readonly pid: number;
  readonly value: number;
  readonly from: number;
  /** Every priority that it was given on the way, and the one that it ended with. */
  readonly reached: readonly number[];
}

/** What became of the priority between each "before" of the probe's and its "after". */
function passages(exam: Exam, part: string): Passage[] {
  const scale = scaleOf(exam);
  const { lanes, reports } = exam.probe(part);
  return reports('after').map(({ pid, position, values: [value] }, index) => {
    const start = reports('before')[index].position;
    const changes = (lanes.byPid.get(pid)?.priorities ?? []).filter(
      (change) => change.position > start && change.position < position,
    );
    const reached = [...changes.map(({ priority }) => priority), priorityAt(lanes, pid, position)];
    return { pid, value, from: scale(priorityAt(lanes, pid, start)), reached: reached.map(scale) };
  });
}

/** No call sets a priority here, so these read it from `struct proc`. `dml.order` ties it to the CPU. */
export const DML_CHECKS: readonly Check[] = [
  quantumCheck('DML'),
  rotationCheck('DML'),
  {
    id: 'dml.order',
    title: 'The highest queue that has a ready process is served',
    policy: 'DML',
    judge(exam) {
      const scale = scaleOf(exam);
      const { lanes, children } = exam.play(contest);
      for (const turn of turnsAmong(lanes, children)) {
        const chosen = scale(Math.max(turn.priority ?? 0, priorityIn(lanes, turn) ?? 0));
        for (const pid of passedOver(lanes, children, turn)) {
          const waiting = scale(priorityAt(lanes, pid, turn.position));
          const next = lanes.turnsOf(pid).find(({ position }) => position > turn.position);
          if (waiting <= chosen || (next && scale(priorityIn(lanes, next)) <= chosen)) continue;
          fail(
            `In tick ${Math.floor(turn.start)}, pid ${turn.pid} (priority ${chosen}) got the CPU ` +
              `while pid ${pid} (priority ${waiting}) was ready.`,
          );
        }
      }
    },
  },
  {
    id: 'dml.demotion',
    title: 'Using a whole quantum lowers the priority by one, to no less than 1',
    policy: 'DML',
    judge: after('levels', 'quantum', 'a whole quantum', (from) =>
      Math.max(from - 1, Priority.low),
    ),
  },
  {
    id: 'dml.wakeup',
    title: 'Waking from sleep raises the priority to 3',
    policy: 'DML',
    judge: after('levels', 'sleep', 'a sleep', () => Priority.high),
  },
  {
    id: 'dml.yield',
    title: 'Yielding keeps the priority',
    policy: 'DML',
    calls: ['yield'],
    judge: after('yields', 'yield', 'a yield', (from) => from),
  },
  {
    id: 'dml.exec',
    title: 'exec resets the priority to 2',
    policy: 'DML',
    judge(exam) {
      // A kernel that resets it early in exec may then sleep on the disk, which raises it again.
      for (const { pid, from, reached } of passages(exam, 'execs')) {
        if (reached.includes(Priority.normal)) continue;
        fail(`pid ${pid} had priority ${from}, and after exec ${reached.at(-1)}; expected 2.`);
      }
    },
  },
  {
    id: 'dml.set-prio',
    title: 'A process cannot set its own priority',
    policy: 'DML',
    judge(exam) {
      for (const { pid, value, from, reached } of passages(exam, 'asks')) {
        if (from === value || reached.at(-1) !== value) continue;
        fail(`set_prio(${value}) moved pid ${pid} from priority ${from}; DML must not obey it.`);
      }
    },
  },
];

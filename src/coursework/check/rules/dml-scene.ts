import type { Span, TurnEnd } from '../../../analyses/schedule';
import type { Exam } from '../exam';
import type { Outcome, Trial } from '../trial';
import type { Rule, DmlEvent } from './dml-theories';
import { passedOver, ticksIn, turnsAmong } from './timing';

/** In quanta. The longest scene takes about 50. */
const PATIENCE = 300;
const RULE_OF: Readonly<Partial<Record<TurnEnd, Rule>>> = {
  sleep: 'wakeup',
  quantum: 'demotion',
  yield: 'yield',
};

export interface Mix {
  readonly turns: readonly Span[];
  /** In the order in which they happened. */
  readonly steps: readonly DmlEvent[];
}

/** `exec` and `set_prio` act somewhere between the report before them and the one after. */
function callSteps({ allReports, lanes }: Outcome): DmlEvent[] {
  return allReports.flatMap(({ key, pid, position, values: [asked] }): DmlEvent[] => {
    if (key !== 'exec' && key !== 'set_prio') return [];
    const back = allReports.find((next) => next.pid === pid && next.position > position);
    const doubts = lanes.spansOf(pid).filter((span, index, spans) => {
      const isWithin = span.position > position && span.position < (back?.position ?? Infinity);
      const ends = spans[index - 1]?.ends;
      return isWithin && ends !== undefined && ends !== 'yield';
    });
    return [
      { pid, position, rule: key === 'exec' ? 'exec' : 'set-prio', asked },
      ...doubts.map((span): DmlEvent => ({ pid, position: span.position, rule: 'doubt' })),
    ];
  });
}

function turnSteps({ lanes, end }: Outcome, pids: readonly number[], quanta: number): DmlEvent[] {
  return turnsAmong(lanes, pids).flatMap((turn): DmlEvent[] => {
    const { pid, position, ends } = turn;
    // Until its first turn, a process has whatever priority it was born with.
    const hasRun = (each: number): boolean => lanes.turnsOf(each)[0]?.position < position;
    const rivals = passedOver(lanes, pids, turn).filter(hasRun);
    const rule = ends && RULE_OF[ends];
    const next = lanes.spansOf(pid).find((span) => span.position > position);
    const isEarly = ticksIn(turn, end) < quanta;
    return [
      ...(hasRun(pid) ? [{ pid, position, rivals }] : []),
      ...(rule && next ? [{ pid, position: next.position, rule, isEarly }] : []),
    ];
  });
}

/** Rivals sleep, compute and exec. With `call`, they also make that call. */
export function playMix(exam: Exam, call?: 'yield' | 'set-prio'): Mix {
  const { quanta } = exam.headers;
  const part = call ? `mix-${call}` : 'mix';
  const scene = (trial: Trial): Mix => {
    const outcome = trial.probe(part, PATIENCE * quanta);
    const pids = outcome.processes.slice(1).map(({ pid }) => pid);
    const steps = [...turnSteps(outcome, pids, quanta), ...callSteps(outcome)];
    return {
      turns: turnsAmong(outcome.lanes, pids),
      steps: steps.sort((a, b) => a.position - b.position),
    };
  };
  return exam.play(scene, part);
}

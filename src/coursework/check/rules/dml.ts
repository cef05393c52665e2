import { Priority } from '../../assignment';
import type { Check } from '../check';
import { fail, skip } from '../verdict';
import type { Exam } from '../exam';
import { type Mix, playMix } from './dml-scene';
import {
  type Contradiction,
  type Fit,
  fitAll,
  fitOf,
  LAWFUL,
  type Rule,
  surpriseOfChance,
  type Theory,
  varying,
} from './dml-theories';
import { choicesInRace } from './timing';
import { quantumCheck, rotationCheck } from './turns';

const OCCASIONS: Readonly<Record<Rule, string>> = {
  wakeup: 'waking',
  demotion: 'a whole quantum',
  yield: 'yield',
  exec: 'exec',
  'set-prio': 'set_prio',
};

/** In bits: by how much a theory must beat all rivals for a pass, and for a failure. */
const LIKELY = 5;
const CERTAIN = 15;
const PLAIN_THEORIES = (['wakeup', 'demotion', 'exec'] as const).reduce(varying, [LAWFUL]);

function failAt({ turns }: Mix, { position, chosen, passedOver }: Contradiction, why = ''): never {
  const tick = Math.floor(turns.find((turn) => turn.position === position)!.start);
  fail(
    `${why}In tick ${tick}, pid ${chosen.pid} (due priority ${chosen.priority}) got the CPU ` +
      `while pid ${passedOver.pid} (due priority ${passedOver.priority}) was ready.`,
    { position, pid: chosen.pid },
  );
}

/** The theories that a scene leaves standing, the best first. */
function survivors(fits: readonly Fit[]): Fit[] {
  return fits.filter(
    ({ contradictions, surprise }) =>
      contradictions.length === 0 && surprise < fits[0].surprise + CERTAIN,
  );
}

function judgeOrder(exam: Exam): void {
  const mix = playMix(exam);
  const fits = fitAll(PLAIN_THEORIES, mix.steps);
  const lawful = fitOf(LAWFUL, mix.steps);
  if (fits[0].surprise + LIKELY > surpriseOfChance(mix.steps)) {
    if (lawful.contradictions.length > 0)
      failAt(mix, lawful.contradictions[0], 'Priorities hardly count. ');
    skip('Too few processes were ready at the same time to tell.');
  }
  if (lawful.contradictions.length === 0 || survivors(fits).length > 0) return;
  failAt(mix, fits[0].contradictions[0]);
}

/** Fails with the first choice that would have been another, had the rule been kept. */
function failRule(mix: Mix, theory: Theory, rule: Rule, mistake: string): never {
  const why = `Processes are chosen as if ${OCCASIONS[rule]} ${mistake}.`;
  const [first] = fitOf({ ...theory, [rule]: LAWFUL[rule] }, mix.steps).contradictions;
  return first ? failAt(mix, first, `${why} `) : fail(why);
}

/** Passes or fails if the theories that are left agree about the rule. Otherwise gives false. */
function settles(mix: Mix, left: readonly Fit[], rule: Rule): boolean {
  const isRight = ({ theory }: Fit): boolean => !theory[rule].mistake;
  if (left.length === 0) return false;
  const [{ theory, surprise }] = left;
  if (!left.some(isRight)) failRule(mix, theory, rule, theory[rule].mistake!);
  return left.filter((fit) => fit.surprise < surprise + LIKELY).every(isRight);
}

/**
 * A process that keeps the CPU after exec shows only that its priority is below 3. A yield would tell
 * 2 from 1, and so do children that it forks, if they go before those at the bottom.
 */
function showsExecWithoutYield(exam: Exam, left: readonly Fit[]): boolean {
  const isBelowTop = ({ theory }: Fit): boolean =>
    theory.exec.apply(Priority.high, {}) < Priority.high;
  if (left.length === 0 || !left.every(isBelowTop)) return false;
  const choices = choicesInRace(exam.probe('heirs'));
  return (
    choices.some(({ rank }) => rank === Priority.low) && choices.every(({ better }) => !better)
  );
}

/**
 * The scene without calls comes first. What it shows of the other rules then holds in the scene with
 * a call, so any choice there that nothing explains is that call's doing.
 */
function judgeRule(rule: Rule, exam: Exam): void {
  const plain = playMix(exam);
  const left = survivors(fitAll(PLAIN_THEORIES, plain.steps));
  const isCall = rule === 'yield' || rule === 'set-prio';
  if (!isCall && settles(plain, left, rule)) return;
  if (!isCall && !exam.passes('dml.yield')) {
    if (rule === 'exec' && showsExecWithoutYield(exam, left)) return;
    skip('It cannot be told apart from other rules until dml.yield passes.');
  }

  const call = isCall ? rule : 'yield';
  const mix = playMix(exam, call);
  if (!mix.steps.some((step) => 'rule' in step && step.rule === call))
    fail(`No call of ${OCCASIONS[call]} ended a turn.`);
  const theories = varying(
    left.map(({ theory }) => theory),
    call,
  );
  const fits = fitAll(theories, mix.steps).filter(
    ({ contradictions }) => contradictions.length === 0,
  );
  if (isCall && fits.length === 0 && left.length > 0)
    failRule(mix, left[0].theory, rule, 'changes the priority');
  if (settles(mix, survivors(fits), rule)) return;
  skip(`Who gets the CPU does not show what ${OCCASIONS[rule]} does to the priority. See by hand.`);
}

function ruleCheck(rule: Rule, title: string): Check {
  const judge = (exam: Exam): void => judgeRule(rule, exam);
  return { id: `dml.${rule}`, title, policy: 'DML', needs: 'dml.order', judge };
}

/** These go by who gets the CPU, so it does not matter how a kernel stores its priorities. */
export const DML_CHECKS: readonly Check[] = [
  quantumCheck('DML'),
  rotationCheck('DML'),
  {
    id: 'dml.order',
    title: 'The highest queue that has a ready process is served',
    policy: 'DML',
    judge: judgeOrder,
  },
  ruleCheck('demotion', 'Using a whole quantum lowers the priority by one, to no less than 1'),
  ruleCheck('wakeup', 'Waking from sleep raises the priority to 3'),
  { ...ruleCheck('yield', 'Yielding keeps the priority'), calls: ['yield'] },
  ruleCheck('exec', 'exec resets the priority to 2'),
  ruleCheck('set-prio', 'A process cannot set its own priority'),
];

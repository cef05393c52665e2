import { ENTER } from '../../console';
import { GuestTrouble } from '../lab';
import { type Check, resultFor } from './check';
import {
  type CheckResult,
  fail,
  type Moment,
  type Rerun,
  skip,
  Ungradable,
  Verdict,
} from './verdict';
import type { Exam } from './exam';
import { CHECKS, dependsOnPolicy, HALLMARKS } from './rules';
import { type ExamInput, startExam } from './start-exam';

export interface SuiteInput extends ExamInput {
  readonly ids: readonly string[];
}

export type SuiteOutcome =
  | {
      readonly results: CheckResult[];
      /** False if it was looked for, and nothing was seen that only this policy does. */
      readonly showsPolicy: boolean;
    }
  | { readonly ungradable: string };

const checkWith = (id: string): Check => CHECKS.find((check) => check.id === id)!;

/** Undefined for a pass. */
function verdictOn(check: Check, exam: Exam): Verdict | GuestTrouble | undefined {
  try {
    const missing = check.calls?.find((call) => !(call in exam.headers.calls));
    if (missing) fail(`There is no system call ${missing}: no header defines SYS_${missing}.`);
    if (check.needs && !exam.passes(check.needs)) {
      skip(`It cannot be judged until ${check.needs} passes.`);
    }
    check.judge(exam);
    return undefined;
  } catch (error) {
    if (error instanceof GuestTrouble && error.isUnsupported) {
      return new Verdict('skip', error.message);
    }
    if (error instanceof Verdict || error instanceof GuestTrouble) return error;
    throw error;
  }
}

function stopFor(verdict: Verdict | GuestTrouble, end: number): Moment | undefined {
  if (verdict instanceof GuestTrouble)
    return verdict.kind === 'hang' ? { position: end } : undefined;
  return { position: verdict.moment?.position ?? end, pid: verdict.moment?.pid };
}

function judge(check: Check, exam: Exam, launch: Omit<Rerun, 'commands'>): CheckResult {
  exam.latest = undefined;
  const verdict = verdictOn(check, exam);
  const status = verdict instanceof Verdict ? verdict.status : verdict ? 'fail' : 'pass';
  const scene = exam.latest as Exam['latest'];
  const typed = scene?.input.map(({ text }) => text).join('') ?? '';
  const rerun = { ...launch, commands: typed === '' ? [] : typed.replace(/\r$/, '').split(ENTER) };
  if (!verdict || status !== 'fail' || !scene) {
    return { ...resultFor(check, status, verdict?.message), rerun };
  }

  const result = resultFor(check, status, `${check.advice ? 'Advice: ' : ''}${verdict.message}`);
  const ending = `The console ended with:\n${scene.screen}`;
  const details = result.details ? `${result.details}\n\n${ending}` : ending;
  const replay = { input: scene.input, stopAt: stopFor(verdict, scene.end) };
  return { ...result, details, rerun, replay };
}

/** Makes some checks, all on one machine. */
export async function runSuite(input: SuiteInput): Promise<SuiteOutcome> {
  const { system, setup } = input;
  const checks = input.ids.map(checkWith);
  const launch = { schedFlag: setup.policy, cpus: setup.cpus, files: system.files };
  let exam: Exam;

  /** Runs another check for one that depends on it. The scene of the latter stays the evidence. */
  function passes(id: string): boolean {
    const { latest } = exam;
    const verdict = verdictOn(checkWith(id), exam);
    exam.latest = latest;
    return verdict === undefined;
  }

  try {
    exam = await startExam(input, passes);
  } catch (error) {
    if (error instanceof Ungradable) return { ungradable: error.message };
    if (!(error instanceof GuestTrouble)) throw error;
    const text = `${setup.policy} could not be started. ${error.message}`;
    const rerun = { ...launch, commands: [] };
    const results = checks.map((check) => ({ ...resultFor(check, 'fail', text), rerun }));
    return { results, showsPolicy: true };
  }
  const results = checks.map((check) => judge(check, exam, launch));
  return { results, showsPolicy: !checks.some(dependsOnPolicy) || passes(HALLMARKS[setup.policy]) };
}

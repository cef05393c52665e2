import type { BuiltSystem } from '../../build';
import { ENTER } from '../../console';
import { UserError } from '../../user-error';
import { GuestTrouble, Lab } from '../lab';
import { firstLine } from '../text';
import { type Check, type CheckResult, fail, type Setup, skip, Verdict } from './check';
import { Exam } from './exam';
import { CHECKS } from './rules';
import type { TreeHeaders } from './tree-headers';

export interface SuiteInput {
  /** With the probe among its files. */
  readonly system: BuiltSystem;
  readonly setup: Setup;
  readonly headers: TreeHeaders;
  readonly ids: readonly string[];
  readonly prompt?: string;
}

export function failed({ id, title }: Pick<Check, 'id' | 'title'>, text: string): CheckResult {
  const message = firstLine(text);
  return {
    id,
    title,
    status: 'fail',
    message,
    details: text.slice(message.length + 1) || undefined,
  };
}

function isTreesFault(error: unknown): error is Error {
  return error instanceof GuestTrouble || error instanceof UserError;
}

/** Makes some checks, all on one machine. */
export async function runSuite(input: SuiteInput): Promise<CheckResult[]> {
  const { system, setup, headers, prompt } = input;
  const checks = CHECKS.filter(({ id }) => input.ids.includes(id));
  const launch = { schedFlag: setup.policy, cpus: setup.cpus, files: system.files };
  let exam: Exam;
  try {
    exam = new Exam(await Lab.boot(system, { cpus: setup.cpus, prompt }), headers);
  } catch (error) {
    if (!isTreesFault(error)) throw error;
    const text = `${setup.policy} could not be started. ${error.message}`;
    return checks.map((check) => ({ ...failed(check, text), rerun: { ...launch, commands: [] } }));
  }

  function judge(check: Check): void {
    const missing = check.calls?.find((call) => !(call in headers.calls));
    if (missing) fail(`There is no system call ${missing}: no header defines SYS_${missing}.`);
    const needed = CHECKS.find(({ id }) => id === check.needs);
    if (needed && resultOf(needed).status !== 'pass') {
      exam.latest = undefined;
      skip(`It cannot be judged until ${needed.id} passes.`);
    }
    check.judge(exam);
  }

  function resultOf(check: Check): CheckResult {
    const { id, title } = check;
    let result: CheckResult = { id, title, status: 'pass', message: title };
    exam.latest = undefined;
    try {
      judge(check);
    } catch (error) {
      if (!(error instanceof Verdict || isTreesFault(error))) throw error;
      result = failed(check, error.message);
      if (error instanceof Verdict) result = { ...result, status: error.status };
    }
    return withEvidence(result);
  }

  function withEvidence(result: CheckResult): CheckResult {
    const { typed = '', screen } = exam.latest ?? {};
    const commands = typed === '' ? [] : typed.replace(/\r$/, '').split(ENTER);
    const ending = result.status === 'fail' && screen && `The console ended with:\n${screen}`;
    const details = [result.details, ending].filter(Boolean).join('\n\n') || undefined;
    return { ...result, details, rerun: { ...launch, commands } };
  }

  return checks.map(resultOf);
}

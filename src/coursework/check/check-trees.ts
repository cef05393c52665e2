import { BuildError, type BuildOptions } from '../../build';
import { NoRoomError } from '../../recording';
import { UserError } from '../../user-error';
import { type JobControl, Pool } from '../pool';
import { type Check, resultFor, setupOf } from './check';
import { type CheckResult, Ungradable } from './verdict';
import { PolicyBuilds, Unbuilt } from './policy-builds';
import { CHECKS, dependsOnPolicy, groupOf } from './rules';
import { BadSubmission, withSubmission } from './submission';

export interface CheckOptions extends Pick<
  BuildOptions,
  'schedVariable' | 'makeVariables' | 'toolchain'
> {
  /** Folders, and patch files. */
  readonly paths: readonly string[];
  /** The folder that patch files apply to. */
  readonly base?: string;
  /** Ids and groups. Default: all. */
  readonly only?: readonly string[];
  readonly prompt?: string;
  /** Seconds for each build. The guest's time is what limits a run, so that verdicts repeat. */
  readonly timeout?: number;
}

export interface CheckControl extends JobControl {
  readonly onResult?: (path: string, result: CheckResult) => void;
  readonly onTree?: (report: TreeReport) => void;
}

export interface TreeReport {
  /** As it was given. */
  readonly path: string;
  /** Why the tree has no mark, through no fault of its own. Every check is then skipped. */
  readonly ungradable?: string;
  readonly checks: readonly CheckResult[];
}

export function selectChecks(only: readonly string[] | undefined): readonly Check[] {
  const matches = ({ id }: Check, name: string): boolean => name === id || name === groupOf(id);
  const unknown = only?.find((name) => !CHECKS.some((check) => matches(check, name)));
  if (unknown !== undefined) {
    throw new UserError(`There is no check or group "${unknown}". "check --list" names them.`);
  }
  return CHECKS.filter((check) => only?.some((name) => matches(check, name)) ?? true);
}

/** The checks that can share a machine. */
function suitesOf(checks: readonly Check[]): Check[][] {
  const keyOf = (check: Check): string => JSON.stringify(setupOf(check));
  return [...new Set(checks.map(keyOf))].map((key) => checks.filter((c) => keyOf(c) === key));
}

/** The report on a tree that gets no mark. */
export function ungraded(path: string, checks: readonly Check[], reason: string): TreeReport {
  const results = checks.map((check) => resultFor(check, 'skip', reason));
  return { path, ungradable: results[0].message, checks: results };
}

class Checker {
  private readonly checks: readonly Check[];

  constructor(
    private readonly options: CheckOptions,
    private readonly control: CheckControl,
    private readonly pool: Pool,
  ) {
    this.checks = selectChecks(options.only);
  }

  /** Whatever goes wrong with one submission, the rest of the class is still checked. */
  async report(path: string): Promise<TreeReport> {
    const { options, control, checks } = this;
    let report: TreeReport;
    try {
      const results = await withSubmission(path, options.base, (tree) => this.check(path, tree));
      report = { path, checks: checks.map(({ id }) => results.find((each) => each.id === id)!) };
    } catch (error) {
      control.signal?.throwIfAborted();
      if (error instanceof NoRoomError) throw error;
      const isForeseen = error instanceof Ungradable || error instanceof UserError;
      const why = isForeseen ? error.message : `The checker itself failed: ${String(error)}`;
      report =
        error instanceof BadSubmission
          ? { path, checks: checks.map((check) => resultFor(check, 'fail', why)) }
          : ungraded(path, checks, why);
      for (const result of report.checks) control.onResult?.(path, result);
    }
    control.onTree?.(report);
    return report;
  }

  private async check(path: string, tree: string): Promise<CheckResult[]> {
    const { options, control, pool } = this;
    const builds = new PolicyBuilds({ ...options, tree }, pool, control.signal);
    const runs = suitesOf(this.checks).map(async (suite) => {
      const results = await this.run(path, suite, builds).catch((error: unknown) => {
        if (!(error instanceof BuildError || error instanceof Unbuilt)) throw error;
        const status = error instanceof Unbuilt ? 'skip' : 'fail';
        return suite.map((check) => resultFor(check, status, error.message));
      });
      control.signal?.throwIfAborted();
      for (const result of results) control.onResult?.(path, result);
      return results;
    });
    // No run may outlive the tree's report, nor the folder that a patch was applied in.
    await Promise.allSettled(runs);
    return (await Promise.all(runs)).flat();
  }

  private async run(path: string, suite: Check[], builds: PolicyBuilds): Promise<CheckResult[]> {
    const { options, control, pool } = this;
    const setup = setupOf(suite[0]);
    control.onProgress?.(`Building ${path}`);
    const system = await builds.system(setup.policy);
    const ids = suite.map(({ id }) => id);
    const input = { system, setup, headers: builds.headers, ids, prompt: options.prompt };
    const outcome = await pool.limit(() => {
      control.onProgress?.(`Checking ${path} under ${setup.policy}`);
      return pool.inWorker('runSuite', input);
    });
    if ('ungradable' in outcome) throw new Ungradable(outcome.ungradable);

    const absence = outcome.showsPolicy ? undefined : await builds.whyAbsent(setup.policy);
    return outcome.results.map((result) => {
      const check = suite.find(({ id }) => id === result.id)!;
      if (!absence || !dependsOnPolicy(check)) return result;
      return { ...resultFor(check, 'fail', absence), rerun: result.rerun };
    });
  }
}

/** Builds each submission under each policy, which runs its Makefile, and checks it. */
export function checkTrees(
  options: CheckOptions,
  control: CheckControl = {},
): Promise<TreeReport[]> {
  return Pool.use(control, async (pool) => {
    const checker = new Checker(options, control, pool);
    const reports: TreeReport[] = [];
    // Only so many are unpacked at once, however large the class.
    const queue = options.paths.entries();
    const work = async (): Promise<void> => {
      for (const [index, path] of queue) reports[index] = await checker.report(path);
    };
    const workers = Array.from({ length: pool.size }, work);
    await Promise.all(workers).catch(async (error: unknown) => {
      // After an abort, wait for each worker to stop its make and remove its folder.
      if (control.signal?.aborted) await Promise.allSettled(workers);
      throw error;
    });
    return reports;
  });
}

import {
  BuildCancelled,
  type BuildOptions,
  type BuiltSystem,
  prepareSystem,
  resolveTree,
} from '../../build';
import { UserError } from '../../user-error';
import type { Policy } from '../assignment';
import { type JobControl, Pool } from '../pool';
import { type Check, type CheckResult, setupOf } from './check';
import { buildProbe } from './probe-build';
import { CHECKS, groupOf } from './rules';
import { failed } from './run-suite';
import { withSubmission } from './submission';
import { readTreeHeaders } from './tree-headers';

export const DEFAULT_CHECK_TIMEOUT = 600;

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

class Checker {
  private readonly checks: readonly Check[];

  constructor(
    private readonly options: CheckOptions,
    private readonly control: CheckControl,
    private readonly pool: Pool,
  ) {
    this.checks = selectChecks(options.only);
  }

  async report(path: string): Promise<TreeReport> {
    const results = await this.failingAll(path, this.checks, () =>
      withSubmission(path, this.options.base, (folder) =>
        this.checkTree(path, resolveTree(folder)),
      ),
    );
    const checks = this.checks.map(({ id }) => results.find((result) => result.id === id)!);
    this.control.onTree?.({ path, checks });
    return { path, checks };
  }

  private async checkTree(path: string, tree: string): Promise<CheckResult[]> {
    const { options, control, pool } = this;
    const headers = readTreeHeaders(tree);
    let probe: Promise<string> | undefined;
    const builds = new Map<Policy, Promise<BuiltSystem>>();
    const run = async (suite: Check[]): Promise<CheckResult[]> => {
      const setup = setupOf(suite[0]);
      control.onProgress?.(`Checking ${path} under ${setup.policy}`);
      const file = await (probe ??= buildProbe(headers, { ...options, tree }));
      if (!builds.has(setup.policy)) builds.set(setup.policy, this.build(tree, setup.policy, file));
      const system = await builds.get(setup.policy)!;
      const ids = suite.map(({ id }) => id);
      const input = { system, setup, headers, ids, prompt: options.prompt };
      const results = await pool.inWorker('runSuite', input);
      for (const result of results) control.onResult?.(path, result);
      return results;
    };
    const suites = suitesOf(this.checks).map((suite) =>
      this.failingAll(path, suite, () => pool.limit(() => run(suite))),
    );
    return (await Promise.all(suites)).flat();
  }

  private async build(tree: string, schedFlag: Policy, probe: string): Promise<BuiltSystem> {
    const {
      schedVariable,
      makeVariables,
      toolchain,
      timeout = DEFAULT_CHECK_TIMEOUT,
    } = this.options;
    const options = { tree, schedFlag, schedVariable, makeVariables, toolchain, files: [probe] };
    const late = AbortSignal.timeout(Math.ceil(timeout * 1000));
    const { signal = late } = this.control;
    try {
      return await prepareSystem(options, { signal: AbortSignal.any([signal, late]) });
    } catch (error) {
      if (!(error instanceof BuildCancelled && late.aborted)) throw error;
      throw new UserError(`The build of ${schedFlag} had not ended after ${timeout} s.`);
    }
  }

  /** Whatever goes wrong with one submission, the rest of the class is still checked. */
  private async failingAll(
    path: string,
    checks: readonly Check[],
    attempt: () => Promise<CheckResult[]>,
  ): Promise<CheckResult[]> {
    try {
      return await attempt();
    } catch (error) {
      if (this.control.signal?.aborted) throw error;
      const why =
        error instanceof UserError ? error.message : `The checker itself failed: ${String(error)}`;
      const results = checks.map((check) => failed(check, why));
      for (const result of results) this.control.onResult?.(path, result);
      return results;
    }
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
    await Promise.all(Array.from({ length: pool.size }, work));
    return reports;
  });
}

import { BuildError, type BuildOptions, describeTree, prepareSystem } from '../../build';
import { checkRunOptions } from '../../recording';
import { UserError } from '../../user-error';
import { type JobControl, Pool } from '../pool';
import {
  averagesByKind,
  figuresOfProcesses,
  type KindFigures,
  type ProcessFigures,
} from './figures';
import type { MeasureInput, Measurement } from './measure';

export const DEFAULT_COMMAND = 'sanity 3';
export const DEFAULT_COMPARE_TIMEOUT = 300;

export type CompareOptions = Omit<BuildOptions, 'schedFlag' | 'build'> &
  MeasureInput['options'] &
  Partial<Pick<MeasureInput, 'commands' | 'timeout'>>;

export interface PolicyResult extends Measurement {
  readonly name: string;
  readonly processes: readonly ProcessFigures[];
  readonly averages: readonly KindFigures[];
}

export interface Comparison {
  readonly tree: string;
  readonly commands: readonly string[];
  readonly cpus: number;
  readonly policies: readonly PolicyResult[];
}

/** Builds each policy that a tree has, and runs the commands under it. */
export async function comparePolicies(
  options: CompareOptions,
  control: JobControl = {},
): Promise<Comparison> {
  const { tree, commands = [DEFAULT_COMMAND], timeout = DEFAULT_COMPARE_TIMEOUT } = options;
  const { cpus = 1, seed, engine, console, prompt } = options;
  const machine = { cpus, seed, engine, console, prompt };
  checkRunOptions({ ...machine, commands });
  const names = describeTree(tree, options.schedVariable).policies;
  if (names.length === 0) {
    const variable = options.schedVariable || 'SCHEDFLAG';
    throw new UserError(
      `${tree} has no policies to compare: nothing in it depends on ${variable}. ` +
        'If another make variable picks the policy, name it with --sched-variable.',
    );
  }

  async function measure(name: string, pool: Pool): Promise<Measurement> {
    try {
      control.onProgress?.(`Building ${name}`);
      const system = await prepareSystem(
        { ...options, schedFlag: name },
        { signal: control.signal },
      );
      control.onProgress?.(`Running under ${name}`);
      return await pool.inWorker('measurePolicy', { system, options: machine, commands, timeout });
    } catch (error) {
      if (!(error instanceof BuildError)) throw error;
      return { output: [], problem: { kind: 'build', message: error.message } };
    }
  }

  const measurements = await Pool.use(control, (pool) =>
    Promise.all(names.map((name) => pool.limit(() => measure(name, pool)))),
  );
  const policies = measurements.map((measurement, index) => {
    const processes = measurement.schedule ? figuresOfProcesses(measurement.schedule) : [];
    return { name: names[index], processes, averages: averagesByKind(processes), ...measurement };
  });
  return { tree, commands, cpus, policies };
}

/** The options about findings that `run` and `hunt` share. */

import { type Command, InvalidArgumentError } from 'commander';
import { closeSync, openSync, writeFileSync } from 'node:fs';
import {
  type FindingKind,
  findingsToJson,
  type IgnoreRule,
  parseIgnoreRule,
  parseKind,
  type RepeatableFinding,
} from '../analyses/findings';
import type { LaunchArguments } from '../debug-adapter/protocol';
import { UserError } from '../user-error';

/** What commander makes of `addFindingOptions`. */
export interface FindingFlags {
  readonly findings?: string;
  readonly failOn?: readonly FindingKind[];
  readonly ignore?: readonly IgnoreRule[];
}

function collectWith<T>(parse: (text: string) => T): (text: string, earlier?: T[]) => T[] {
  return (text, earlier = []) => {
    try {
      return [...earlier, parse(text)];
    } catch (error) {
      throw error instanceof UserError ? new InvalidArgumentError(error.message) : error;
    }
  };
}

export function addFindingOptions(command: Command): Command {
  return command
    .option('--findings <file>', 'write the findings here, as JSON')
    .option(
      '--fail-on <kind>',
      'exit with 1 on a finding of this kind (repeatable)',
      collectWith(parseKind),
    )
    .option(
      '--ignore <kind[:name]>',
      'say nothing of this kind, or of this variable, lock or function (repeatable)',
      collectWith(parseIgnoreRule),
    );
}

function writingFindings(file: string, write: () => void): void {
  try {
    write();
  } catch (error) {
    const { message } = error as Error;
    throw new UserError(`Cannot write the findings to ${file}: ${message}. Name another file.`);
  }
}

/** Call it before a long run. It leaves the file empty, so that nobody reads an older run's. */
export function prepareFindingsFile({ findings: file }: FindingFlags): void {
  if (file !== undefined) writingFindings(file, () => closeSync(openSync(file, 'w')));
}

export function writeFindingsFile(
  { findings: file }: FindingFlags,
  findings: readonly RepeatableFinding[],
  notices: readonly string[],
): void {
  if (file !== undefined)
    writingFindings(file, () => writeFileSync(file, findingsToJson(findings, notices)));
}

/** The arguments of the `run` command that does what these launch attributes do. */
export function rerunArguments(launch: LaunchArguments, more: readonly string[] = []): string[] {
  const valued = (flag: string, ...values: (string | number | undefined)[]): string[] =>
    values.flatMap((value) => (value === undefined ? [] : [flag, String(value)]));
  const variables = Object.entries(launch.makeVariables ?? {}).map((pair) => pair.join('='));
  return [
    'run',
    ...(launch.tree === undefined ? [] : [launch.tree]),
    ...valued('--sched', launch.schedFlag),
    ...valued('--sched-variable', launch.schedVariable),
    ...valued('--make', ...variables),
    ...valued('--toolchain', launch.toolchain),
    ...(launch.optimizeForDebugging ? ['--optimize-for-debugging'] : []),
    ...(launch.build === false ? ['--no-build'] : []),
    ...valued('--put', ...(launch.files ?? [])),
    ...valued('--disk', launch.disk),
    ...(launch.snapshot ? ['--snapshot'] : []),
    ...valued('--cpus', launch.cpus),
    ...valued('--seed', launch.seed),
    ...(launch.jitter ? ['--jitter'] : []),
    ...valued('--engine', launch.engine),
    ...valued('--console', launch.console),
    ...valued('--prompt', launch.prompt),
    ...valued('-c', ...(launch.commands ?? [])),
    ...more,
  ];
}

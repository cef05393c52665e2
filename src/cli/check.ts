import { type Command, InvalidArgumentError } from 'commander';
import { existsSync, writeFileSync } from 'node:fs';
import { BuildCancelled, resolveTree } from '../build';
import {
  type CheckOptions,
  checksAsCsv,
  checksAsJson,
  checksAsJUnit,
  checkTrees,
  count,
  DEFAULT_CHECK_TIMEOUT,
  isPatchFile,
  selectChecks,
  treeAsText,
  type TreeReport,
  ungraded,
} from '../coursework';
import { UserError } from '../user-error';
import { ExitStatus } from './exit-status';
import { addJobOptions, checkWritable, clearProgress, inTerminal } from './long-job';
import { type BuildFlags, collect, regularExpression, seconds } from './options';

interface CheckFlags
  extends BuildFlags, Pick<CheckOptions, 'base' | 'only' | 'prompt' | 'timeout'> {
  readonly json?: boolean;
  readonly junit?: string;
  readonly csv?: string;
  readonly list?: boolean;
  readonly shard?: readonly [part: number, parts: number];
  readonly jobs?: number;
}

const INTERRUPTED = 'The run was interrupted before this tree was graded.';

function shard(text: string): [number, number] {
  const [part, parts] = /^(\d+)\/(\d+)$/.exec(text)?.slice(1).map(Number) ?? [0, 0];
  if (part >= 1 && part <= parts) return [part, parts];
  throw new InvalidArgumentError('Write it as K/N, with K from 1 to N.');
}

/** A slip on the command line stops everything. One student's odd folder does not. */
function checkPaths(paths: readonly string[], base: string | undefined): void {
  if (base !== undefined) resolveTree(base);
  for (const path of paths) {
    if (!existsSync(path)) throw new UserError(`There is no folder or patch file ${path}.`);
    if (isPatchFile(path) && base === undefined) {
      throw new UserError(`${path} is a file. If it is a patch, name its xv6 folder with --base.`);
    }
    if (!isPatchFile(path) && paths.length === 1) resolveTree(path);
  }
}

async function check(given: string[], flags: CheckFlags): Promise<void> {
  const checks = selectChecks(flags.only);
  if (flags.list) {
    for (const { id, title, advice } of checks) {
      console.log(`${id.padEnd(20)}${title}${advice ? ' (advice)' : ''}`);
    }
    return;
  }
  const all = given.length > 0 ? given : [resolveTree()];
  checkPaths(all, flags.base);
  checkWritable(flags.junit, flags.csv);
  const [part, parts] = flags.shard ?? [1, 1];
  const paths = all.filter((_, index) => index % parts === part - 1);

  const finished = new Map<string, TreeReport>();
  const onTree = (report: TreeReport): void => {
    finished.set(report.path, report);
    clearProgress();
    if (!flags.json) process.stdout.write(treeAsText(report, all.length > 1));
  };
  const options = { ...flags, makeVariables: flags.make, paths };
  let isInterrupted = false;
  try {
    await inTerminal(flags, (control) => checkTrees(options, { ...control, onTree }));
  } catch (error) {
    if (!(error instanceof BuildCancelled)) throw error;
    isInterrupted = true;
  }
  const left = paths.filter((path) => !finished.has(path));
  for (const path of left) onTree(ungraded(path, checks, INTERRUPTED));

  const trees = paths.map((path) => finished.get(path)!);
  const ids = checks.map(({ id }) => id);
  if (flags.json) process.stdout.write(checksAsJson(trees));
  if (flags.junit !== undefined) writeFileSync(flags.junit, checksAsJUnit(trees));
  if (flags.csv !== undefined) writeFileSync(flags.csv, checksAsCsv(trees, ids));

  const unmarked = trees.filter(({ ungradable }) => ungradable).length;
  if (unmarked > 0) {
    const why = isInterrupted ? 'Interrupted. ' : '';
    console.error(
      `xv6-workbench: ${why}Not graded: ${unmarked} of ${count(trees.length, 'tree')}.`,
    );
  }
  const hasFailure = trees.some((tree) => tree.checks.some(({ status }) => status === 'fail'));
  if (isInterrupted) process.exitCode = ExitStatus.interrupted;
  else if (hasFailure || unmarked > 0) process.exitCode = ExitStatus.failure;
}

export function registerCheck(program: Command): void {
  const command = program
    .command('check')
    .description('check solutions against the assignment; this runs their Makefiles')
    .argument(
      '[trees...]',
      'xv6 folders or patch files (default: this folder, else the bundled one)',
    )
    .option('--base <dir>', 'the xv6 folder that patch files apply to')
    .option('--only <id>', 'one check, or a group such as sml (repeatable)', collect)
    .option('--list', 'name the checks, and run nothing')
    .option('--json', 'print the results as JSON')
    .option('--junit <file>', 'also write them as JUnit XML')
    .option('--csv <file>', 'also write them as CSV, a row for each tree')
    .option('--shard <k/n>', 'take every nth tree, from the kth on', shard)
    .option('--prompt <regex>', 'the prompt, if it is not "$ "', regularExpression)
    .option('--timeout <seconds>', `for each build (default: ${DEFAULT_CHECK_TIMEOUT})`, seconds);
  addJobOptions(command).action(check);
}

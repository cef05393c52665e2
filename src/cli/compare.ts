import { type Command, Option } from 'commander';
import { writeFileSync } from 'node:fs';
import {
  comparePolicies,
  comparisonAsHtml,
  comparisonAsJson,
  comparisonAsText,
  DEFAULT_COMMAND,
  DEFAULT_COMPARE_TIMEOUT,
  printable,
} from '../coursework';
import { ExitStatus } from './exit-status';
import { addJobOptions, checkWritable, inTerminal } from './long-job';
import {
  type BuildFlags,
  collect,
  integerIn,
  type MachineFlags,
  regularExpression,
  seconds,
  toLaunchArguments,
  TREE_HELP,
} from './options';

interface CompareFlags extends BuildFlags, MachineFlags {
  readonly json?: boolean;
  readonly html?: string;
  readonly jobs?: number;
}

const STATUS_OF_PROBLEM = {
  build: ExitStatus.buildFailed,
  crash: ExitStatus.failure,
  hang: ExitStatus.timedOut,
  unrecognised: ExitStatus.usage,
} as const;

async function compare(tree: string | undefined, flags: CompareFlags): Promise<void> {
  const options = { ...toLaunchArguments(tree, flags), timeout: flags.timeout };
  checkWritable(flags.html);
  const comparison = await inTerminal(flags, (control) => comparePolicies(options, control));
  process.stdout.write(flags.json ? comparisonAsJson(comparison) : comparisonAsText(comparison));
  if (flags.html !== undefined) writeFileSync(flags.html, comparisonAsHtml(comparison));
  for (const { name, problem } of comparison.policies) {
    if (!problem) continue;
    console.error(printable(`${name}: ${problem.message}`));
    process.exitCode ??= STATUS_OF_PROBLEM[problem.kind];
  }
}

export function registerCompare(program: Command): void {
  const command = program
    .command('compare')
    .description('run a command under each scheduling policy, and compare the times')
    .argument('[tree]', TREE_HELP)
    .option(
      '-c, --command <text>',
      `what to run (repeatable; default: ${DEFAULT_COMMAND})`,
      collect,
    )
    .option('--json', 'print the figures of every process as JSON')
    .option('--html <file>', 'also write a page with a chart and timelines')
    .option('--cpus <n>', '1 to 8 (default: 1)', integerIn(1, 8))
    .option('--seed <n>', 'varies how CPUs interleave (default: 0)', integerIn(0, 2 ** 32 - 1))
    .addOption(new Option('--engine <name>', 'default: jit').choices(['jit', 'interpreter']))
    .addOption(new Option('--console <kind>', 'default: screen').choices(['screen', 'serial']))
    .option('--put <file>', "add a host file to the guest's disk (repeatable)", collect)
    .option('--prompt <regex>', 'the prompt, if it is not "$ "', regularExpression)
    .option('--timeout <seconds>', `for each run (default: ${DEFAULT_COMPARE_TIMEOUT})`, seconds);
  addJobOptions(command).action(compare);
}

import type { Command } from 'commander';
import { formatFinding } from '../analyses/findings';
import {
  DEFAULT_SCHEDULES,
  describeUnfinished,
  type HuntFinding,
  huntForRaces,
  type HuntResult,
  listFindings,
  printable,
  type ScheduleLaunch,
  summarizeHunt,
} from '../coursework';
import { UserError } from '../user-error';
import { buildInTerminal } from './build-in-terminal';
import { ExitStatus } from './exit-status';
import {
  addFindingOptions,
  type FindingFlags,
  prepareFindingsFile,
  rerunArguments,
  writeFindingsFile,
} from './finding-options';
import { addJobsOption, clearProgress, inTerminal } from './long-job';
import {
  addBuildOptions,
  addMachineOptions,
  type BuildFlags,
  integerIn,
  type MachineFlags,
  toLaunchArguments,
  TREE_HELP,
} from './options';

const MAX_SCHEDULES = 1_000_000;
/** A log gets a line of progress this often, since it cannot have one that changes. */
const LOG_INTERVAL_MS = 10_000;

interface HuntFlags extends BuildFlags, MachineFlags, FindingFlags {
  readonly seeds?: number;
  readonly sanitize?: boolean;
  readonly jobs?: number;
}

export function registerHunt(program: Command): void {
  const command = program
    .command('hunt')
    .description('run a command under many schedules, to find races that need luck')
    .argument('[tree]', TREE_HELP)
    .option(
      '--seeds <n>',
      `how many schedules (default: ${DEFAULT_SCHEDULES})`,
      integerIn(1, MAX_SCHEDULES),
    );
  addMachineOptions(addBuildOptions(command), {
    disk: 'start each schedule from this image, and leave it unchanged',
    snapshot: 'always on',
    seed: 'the seed of the first schedule (default: 0)',
    jitter: 'also in the first schedule, which is otherwise an ordinary run',
    timeout: 'give up on a schedule after this long',
  }).option('--sanitize', 'use the sanitizers in every schedule, and not only in one of four');
  addJobsOption(addFindingOptions(command)).action(hunt);
}

/** For a POSIX shell. */
function shellWord(word: string): string {
  if (/^[\w@%+=:,./-]+$/.test(word)) return word;
  if (!/\p{Cc}/u.test(word)) return `'${word.replaceAll("'", "'\\''")}'`;
  const escape = (character: string): string =>
    [...Buffer.from(character)].map((byte) => `\\x${byte.toString(16).padStart(2, '0')}`).join('');
  return `$'${word.replace(/[\p{Cc}'\\]/gu, escape)}'`;
}

function print(text: string): void {
  clearProgress();
  process.stdout.write(`${printable(text)}\n`);
}

function progressLog(): (message: string) => void {
  let loggedAt = performance.now();
  return (message) => {
    if (performance.now() - loggedAt < LOG_INTERVAL_MS) return;
    loggedAt = performance.now();
    console.error(message);
  };
}

function statusOf({ findings, unfinished }: HuntResult, { failOn }: HuntFlags): number {
  if (findings.some(({ kind }) => kind !== 'fault' || failOn?.includes(kind)))
    return ExitStatus.failure;
  return unfinished.length > 0 ? ExitStatus.timedOut : ExitStatus.success;
}

async function hunt(tree: string | undefined, flags: HuntFlags): Promise<void> {
  const { command: commands, seeds, timeout, sanitize, ignore } = flags;
  if (!commands) throw new UserError('Say what to run with -c, as in: hunt -c "ls | wc"');
  const options = toLaunchArguments(tree, flags);
  prepareFindingsFile(flags);
  const system = await buildInTerminal(options);

  const rerunOf = (launch: ScheduleLaunch, limit = timeout): string[] =>
    rerunArguments({ ...options, ...launch }, [
      ...(launch.sanitize ? ['--sanitize'] : []),
      ...(limit ? ['--timeout', String(limit)] : []),
    ]);
  const repeatLine = (args: readonly string[]): string =>
    `To see it again: xv6-workbench ${args.map(shellWord).join(' ')}\n`;
  const onFinding = (finding: HuntFinding): void =>
    print(formatFinding(finding) + repeatLine(rerunOf(finding.launch)));

  let wasInterrupted = false;
  const result = await inTerminal(flags, (control) => {
    control.signal?.addEventListener('abort', () => (wasInterrupted = true));
    const onProgress = process.stderr.isTTY ? control.onProgress : progressLog();
    const hunting = { ...options, commands, seeds, timeout, sanitize, ignore };
    return huntForRaces(system, hunting, { ...control, onProgress, onFinding });
  });

  const { findings, notices, unfinished } = result;
  writeFindingsFile(
    flags,
    findings.map((finding) => ({ ...finding, rerun: rerunOf(finding.launch) })),
    unfinished.length > 0 ? [...notices, summarizeHunt(result)] : notices,
  );
  for (const notice of notices) console.error(printable(notice));
  for (const first of unfinished.slice(0, 1))
    print(
      describeUnfinished(first) +
        repeatLine(rerunOf(first.launch, first.reason === 'timeout' ? first.timeout : timeout)),
    );
  print([summarizeHunt(result), ...listFindings(result)].join('\n'));
  process.exitCode = wasInterrupted ? ExitStatus.interrupted : statusOf(result, flags);
}

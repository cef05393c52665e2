import type { Command } from 'commander';
import {
  type Finding,
  type FindingKind,
  formatFinding,
  InvestigatedRun,
  Investigator,
  type RunEnding,
  TIMEOUT_DIAGNOSIS_MS,
} from '../analyses/findings';
import { describeCpus, type Guest } from '../guest';
import { type LoopOptions, powerOn, readGuest, type Recording } from '../recording';
import { buildInTerminal } from './build-in-terminal';
import { ExitStatus } from './exit-status';
import {
  addFindingOptions,
  type FindingFlags,
  prepareFindingsFile,
  rerunArguments,
  writeFindingsFile,
} from './finding-options';
import {
  addBuildOptions,
  addMachineOptions,
  type BuildFlags,
  type MachineFlags,
  toLaunchArguments,
  TREE_HELP,
} from './options';
import { commandInput, keyboardInput, pipedInput, type RunInput } from './run-input';
import { RunOutput } from './run-output';
import { explainReaders } from './run-stalls';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const SANITIZER_KINDS: readonly FindingKind[] = [
  'lock-order',
  'race',
  'use-after-free',
  'double-free',
  'leak',
];

interface RunFlags extends BuildFlags, MachineFlags, FindingFlags {
  readonly sanitize?: boolean;
}

export function registerRun(program: Command): void {
  const command = addMachineOptions(addBuildOptions(program.command('run'))).option(
    '--sanitize',
    'also look for races, lock order, use after free, double free and leaks',
  );
  addFindingOptions(command)
    .description('build and boot xv6, with its console in this terminal')
    .argument('[tree]', TREE_HELP)
    .action(run);
}

async function run(tree: string | undefined, flags: RunFlags): Promise<void> {
  const options = toLaunchArguments(tree, flags);
  prepareFindingsFile(flags);
  const system = await buildInTerminal(options);
  const output = new RunOutput();
  const recording = await powerOn(system, options, output.forRecording);
  try {
    output.attach(recording);
    const note = (message: string): void => output.note(message);
    const guest = readGuest(recording, system, { onProblem: note, programs: 'when-needed' });
    const { sanitize, ignore } = flags;
    const investigator = new Investigator(recording, guest, { sanitize, ignore, onNotice: note });
    const { status, lines } = await runToEnd(recording, guest, investigator, output, flags);

    const { findings, notices } = investigator;
    const rerun = rerunArguments({ ...options, commands: options.commands ?? lines }, [
      ...(sanitize ? ['--sanitize'] : []),
      ...(flags.timeout ? ['--timeout', String(flags.timeout)] : []),
    ]);
    writeFindingsFile(
      flags,
      findings.map((finding) => ({ ...finding, rerun })),
      notices,
    );
    const fails = findings.some((finding) => failsRun(finding, status, flags));
    process.exitCode = fails && status !== ExitStatus.interrupted ? ExitStatus.failure : status;
  } finally {
    recording.dispose();
  }
}

function failsRun({ kind }: Finding, status: number, { failOn, sanitize }: RunFlags): boolean {
  if (failOn?.includes(kind)) return true;
  // A hang keeps the status of a time-out, unless the sanitizers have something to add.
  const counts = status === ExitStatus.timedOut ? SANITIZER_KINDS.includes(kind) : kind !== 'fault';
  return Boolean(sanitize) && counts;
}

function inputFor(
  recording: Recording,
  guest: Guest,
  output: RunOutput,
  flags: MachineFlags,
  quit: () => void,
): RunInput {
  const hint = (message: string): void => output.note(message);
  if (flags.command) return commandInput(recording, guest, hint);
  return process.stdin.isTTY
    ? keyboardInput(recording, hint, quit)
    : pipedInput(recording, guest, hint);
}

/** Returns the exit status that the run itself earns, and the lines that were typed. */
async function runToEnd(
  recording: Recording,
  guest: Guest,
  investigator: Investigator,
  output: RunOutput,
  flags: MachineFlags,
): Promise<{ status: number; lines: readonly string[] }> {
  const ending = new AbortController();
  const interrupted = new AbortController();
  const endWith = (status: number) => (): void => ending.abort(status);
  const interrupt = (): void => {
    ending.abort(ExitStatus.interrupted);
    interrupted.abort();
  };
  const timer = flags.timeout && setTimeout(endWith(ExitStatus.timedOut), flags.timeout * 1000);
  const run = new InvestigatedRun(recording, guest, investigator, (finding) =>
    output.noteFinding(formatFinding(finding), finding.kind !== 'fault'),
  );
  const input = inputFor(recording, guest, output, flags, endWith(ExitStatus.success));
  for (const name of STOP_SIGNALS) process.on(name, interrupt);

  const loop: LoopOptions = {
    signal: ending.signal,
    until: () => input.isDone(),
    drained: () => output.drained(ending.signal),
    get paced() {
      return input.isWaiting();
    },
  };
  let end: RunEnding;
  try {
    // Someone at a keyboard is told of a hang, and decides when to leave.
    while ((end = await run.run(loop)) === 'stuck' && input.isInteractive)
      await run.conclude(end, ending.signal);
  } finally {
    clearTimeout(timer);
    input.close();
    output.finish();
  }

  let status = (ending.signal.reason as number | undefined) ?? ExitStatus.success;
  if (end === 'aborted' && status === ExitStatus.timedOut) {
    const readers = explainReaders(recording, guest) ?? [];
    const report = [`Timed out after ${flags.timeout} s.`, readers, describeCpus(guest)]
      .flat()
      .join('\n');
    const limit = AbortSignal.timeout(TIMEOUT_DIAGNOSIS_MS);
    await run.conclude('timeout', AbortSignal.any([limit, interrupted.signal]));
    output.note(report);
  } else await run.conclude(end, interrupted.signal);
  for (const name of STOP_SIGNALS) process.off(name, interrupt);

  if (end === 'crashed') status = ExitStatus.failure;
  if (end === 'stuck') {
    output.noteFinding('xv6 cannot go on, so the run ends here.', true);
    status = ExitStatus.timedOut;
  }
  return { status, lines: input.lines };
}

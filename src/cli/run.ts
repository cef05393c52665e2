import type { Command } from 'commander';
import { describeCpus, type Guest } from '../guest';
import { type LoopOptions, powerOn, readGuest, type Recording } from '../recording';
import { buildInTerminal } from './build-in-terminal';
import { ExitStatus } from './exit-status';
import {
  addBuildOptions,
  addMachineOptions,
  type BuildFlags,
  type MachineFlags,
  toLaunchArguments,
  TREE_HELP,
} from './options';
import { CrashReporter } from './run-crashes';
import { commandInput, keyboardInput, pipedInput, type RunInput } from './run-input';
import { RunOutput } from './run-output';

const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

export function registerRun(program: Command): void {
  addMachineOptions(addBuildOptions(program.command('run')))
    .description('build and boot xv6, with its console in this terminal')
    .argument('[tree]', TREE_HELP)
    .action(async (tree: string | undefined, flags: BuildFlags & MachineFlags) => {
      const options = toLaunchArguments(tree, flags);
      const system = await buildInTerminal(options);
      const output = new RunOutput();
      const recording = await powerOn(system, options, output.forRecording);
      try {
        output.attach(recording);
        const onProblem = (message: string): void => output.note(message);
        const guest = readGuest(recording, system, { onProblem, programs: 'when-needed' });
        process.exitCode = await runToEnd(recording, guest, output, flags);
      } finally {
        recording.dispose();
      }
    });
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

/** Returns the exit status. */
async function runToEnd(
  recording: Recording,
  guest: Guest,
  output: RunOutput,
  flags: MachineFlags,
): Promise<number> {
  const ending = new AbortController();
  const endWith = (status: number) => (): void => ending.abort(status);
  const interrupt = endWith(ExitStatus.interrupted);
  const timer = flags.timeout && setTimeout(endWith(ExitStatus.timedOut), flags.timeout * 1000);
  const crashes = new CrashReporter(recording, guest, (text) => output.note(text));
  const input = inputFor(recording, guest, output, flags, endWith(ExitStatus.success));
  for (const name of STOP_SIGNALS) process.on(name, interrupt);

  const loop: LoopOptions = {
    signal: ending.signal,
    until: () => crashes.hasPanicked() ?? input.isDone(),
    drained: () => output.drained(ending.signal),
    get paced() {
      return input.isWaiting();
    },
  };
  const stop = await recording.run(loop).finally(() => {
    clearTimeout(timer);
    for (const name of STOP_SIGNALS) process.off(name, interrupt);
    input.close();
    output.finish();
  });

  if (crashes.report(stop)) return ExitStatus.failure;
  const status = (ending.signal.reason as number | undefined) ?? ExitStatus.success;
  if (status === ExitStatus.timedOut) {
    output.note(`Timed out after ${flags.timeout} s.\n${describeCpus(guest)}`);
  }
  return status;
}

import type { Command } from 'commander';
import { describeCpus, Guest, loadSymbols } from '../guest';
import { type LoopOptions, powerOn, type Runtime } from '../recording';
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
      const runtime = await powerOn(system, options, output.observer);
      try {
        output.attach(runtime.console);
        const symbols = loadSymbols(system, (message) => output.note(message), 'when-needed');
        const guest = new Guest(runtime.machine, symbols);
        process.exitCode = await runToEnd(runtime, guest, output, flags);
      } finally {
        runtime.dispose();
      }
    });
}

function inputFor(
  runtime: Runtime,
  guest: Guest,
  output: RunOutput,
  flags: MachineFlags,
  quit: () => void,
): RunInput {
  const hint = (message: string): void => output.note(message);
  if (flags.command) return commandInput(runtime, guest, hint);
  return process.stdin.isTTY
    ? keyboardInput(runtime, hint, quit)
    : pipedInput(runtime, guest, hint);
}

/** Returns the exit status. */
async function runToEnd(
  runtime: Runtime,
  guest: Guest,
  output: RunOutput,
  flags: MachineFlags,
): Promise<number> {
  const ending = new AbortController();
  const endWith = (status: number) => (): void => ending.abort(status);
  const interrupt = endWith(ExitStatus.interrupted);
  const timer = flags.timeout && setTimeout(endWith(ExitStatus.timedOut), flags.timeout * 1000);
  const crashes = new CrashReporter(runtime, guest, (text) => output.note(text));
  const input = inputFor(runtime, guest, output, flags, endWith(ExitStatus.success));
  for (const name of STOP_SIGNALS) process.on(name, interrupt);

  const loop: LoopOptions = {
    signal: ending.signal,
    until: () => crashes.hasPanicked() ?? input.isDone(),
    drained: () => output.drained(ending.signal),
    get paced() {
      return input.isWaiting();
    },
  };
  const stop = await runtime.run(loop).finally(() => {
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

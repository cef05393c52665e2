import { Command, CommanderError } from 'commander';
import { BuildCancelled, BuildError, packageVersion } from '../build';
import { tuneOwnProcess } from '../recording';
import { UserError } from '../user-error';
import { ExitStatus } from './exit-status';

/** A command reports by throwing, or by `process.exitCode`. */
type RegisterCommand = (program: Command) => void;

/** Prints what went wrong, and returns the exit status. */
function report(error: unknown): number {
  if (error instanceof CommanderError) {
    return error.exitCode === 0 ? ExitStatus.success : ExitStatus.usage;
  }
  const message = error instanceof Error ? error.message : String(error);
  // What the system refuses, such as a full disk or a forbidden folder, is the user's to mend too.
  const isExpected =
    error instanceof UserError ||
    error instanceof BuildCancelled ||
    (error instanceof Error && 'syscall' in error);
  if (!isExpected) {
    console.error(`xv6-workbench: internal error: ${message}`);
    console.error(process.env.XV6_WORKBENCH_TRACE ? error : 'XV6_WORKBENCH_TRACE=1 shows where.');
    return ExitStatus.internal;
  }
  console.error(`xv6-workbench: ${message}`);
  if (error instanceof BuildCancelled) return ExitStatus.interrupted;
  return error instanceof BuildError ? ExitStatus.buildFailed : ExitStatus.usage;
}

async function parse(commands: readonly RegisterCommand[]): Promise<void> {
  const program = new Command('xv6-workbench')
    .description('Build, boot and debug x86 xv6, with no QEMU and no gdb.')
    .version(packageVersion())
    .exitOverride();
  for (const register of commands) register(program);
  tuneOwnProcess();
  await program.parseAsync();
}

/** Runs the command that the arguments name. `commands` are in the order of the help text. */
export function runCommandLine(commands: readonly RegisterCommand[]): void {
  // A reader such as `head` may leave before we are done.
  for (const stream of [process.stdout, process.stderr]) {
    stream.on('error', (error: NodeJS.ErrnoException) => {
      process.exit(error.code === 'EPIPE' ? undefined : report(error));
    });
  }
  process.on('uncaughtException', (error) => process.exit(report(error)));
  parse(commands).catch((error: unknown) => (process.exitCode = report(error)));
}

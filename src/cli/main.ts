import { Command, CommanderError } from 'commander';
import { BuildCancelled, BuildError, packageVersion } from '../build';
import { tuneOwnProcess } from '../recording';
import { UserError } from '../user-error';
import { registerBuild } from './build';
import { registerCheck } from './check';
import { registerClean } from './clean';
import { registerCompare } from './compare';
import { registerDap } from './dap';
import { registerDoctor } from './doctor';
import { registerNew } from './new';
import { registerPatch } from './patch';
import { registerRun } from './run';
import { ExitStatus } from './exit-status';

/** In the order of the help text. A command reports by throwing, or by `process.exitCode`. */
const COMMANDS = [
  registerNew,
  registerBuild,
  registerRun,
  registerCompare,
  registerCheck,
  registerPatch,
  registerDap,
  registerClean,
  registerDoctor,
];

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

async function main(): Promise<void> {
  const program = new Command('xv6-workbench')
    .description('Build, boot and debug x86 xv6, with no QEMU and no gdb.')
    .version(packageVersion())
    .exitOverride();
  for (const register of COMMANDS) register(program);
  tuneOwnProcess();
  await program.parseAsync();
}

// A reader such as `head` may leave before we are done.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error: NodeJS.ErrnoException) => {
    process.exit(error.code === 'EPIPE' ? undefined : report(error));
  });
}
process.on('uncaughtException', (error) => process.exit(report(error)));
main().catch((error: unknown) => (process.exitCode = report(error)));

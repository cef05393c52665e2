import type { Command } from 'commander';
import { checkSetup } from '../build';
import { ExitStatus } from './exit-status';

export function registerDoctor(program: Command): void {
  program
    .command('doctor')
    .description('report which tools were found, and what to install')
    .action(async () => {
      const { canBuild, text } = await checkSetup();
      process.stdout.write(text);
      if (!canBuild) process.exitCode = ExitStatus.failure;
    });
}

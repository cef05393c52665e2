import type { Command } from 'commander';
import { serveOnStreams } from '../debug-adapter/stdio';

export function registerDap(program: Command): void {
  program
    .command('dap')
    .description('speak the Debug Adapter Protocol on standard input and output')
    .action(() => serveOnStreams(process.stdin, process.stdout));
}

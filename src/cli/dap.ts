import type { Command } from 'commander';

export function registerDap(program: Command): void {
  program
    .command('dap')
    .description('speak the Debug Adapter Protocol on standard input and output')
    .action(async () => {
      // Loaded here, so that the other commands start without it.
      const { serveOnStreams } = await import('../debug-adapter/stdio');
      await serveOnStreams(process.stdin, process.stdout);
    });
}

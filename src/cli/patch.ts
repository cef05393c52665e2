import type { Command } from 'commander';
import { createPatch, patchAsText } from '../coursework/patch';
import { ExitStatus } from './exit-status';
import { addJobOptions, checkWritable, inTerminal } from './long-job';
import { type BuildFlags, toBuildOptions, TREE_HELP } from './options';

interface PatchFlags extends BuildFlags {
  readonly out: string;
  readonly base?: string;
  readonly force?: boolean;
  readonly jobs?: number;
}

async function patch(tree: string | undefined, flags: PatchFlags): Promise<void> {
  const { out, base, force } = flags;
  const options = { ...toBuildOptions(tree, flags), out, base, force };
  checkWritable(out);
  const report = await inTerminal(flags, (control) => createPatch(options, control));
  process.stdout.write(patchAsText(report));
  if (report.failures.length > 0) process.exitCode = ExitStatus.buildFailed;
}

export function registerPatch(program: Command): void {
  const command = program
    .command('patch')
    .description('write the submission patch, and prove that it applies and builds')
    .argument('[tree]', TREE_HELP)
    .requiredOption('--out <file>', 'where to write it, such as ID1_ID2.patch')
    .option('--base <commit>', 'the xv6 that you were given (default: origin)')
    .option('--force', 'replace the file if it exists');
  addJobOptions(command).action(patch);
}

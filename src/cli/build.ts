import type { Command } from 'commander';
import { exportSystem, readDisks } from '../build';
import { buildInTerminal } from './build-in-terminal';
import { addBuildOptions, type BuildFlags, toBuildOptions, TREE_HELP } from './options';

export function registerBuild(program: Command): void {
  addBuildOptions(program.command('build'))
    .description('build an xv6 tree, leaving its folder untouched')
    .argument('[tree]', TREE_HELP)
    .option('--out <dir>', 'write xv6.img, fs.img and the ELF files there')
    .action(async (tree: string | undefined, flags: BuildFlags & { out?: string }) => {
      const system = await buildInTerminal(toBuildOptions(tree, flags));
      if (flags.out !== undefined) exportSystem(system, flags.out);
      // With nowhere to keep the disk, this still shows whether the files of --put fit.
      else if (system.files.length > 0) readDisks(system);
      const verb = system.origin === 'make' ? 'Built' : 'Up to date:';
      const policy = system.schedFlag ? ` (${system.schedFlag})` : '';
      const where = flags.out === undefined ? '' : ` Images are in ${flags.out}.`;
      console.error(`${verb} ${system.tree}${policy}.${where}`);
    });
}

import type { Command } from 'commander';
import { join } from 'node:path';
import { exportSystem, readDisks } from '../build';
import { withDiskLocked } from '../runtime/kept-disk';
import { buildInTerminal } from './build-in-terminal';
import { addBuildOptions, type BuildFlags, toBuildOptions, TREE_HELP } from './options';

export function registerBuild(program: Command): void {
  addBuildOptions(program.command('build'))
    .description('build an xv6 tree, leaving its folder untouched')
    .argument('[tree]', TREE_HELP)
    .option('--out <dir>', 'write xv6.img, fs.img and the ELF files there')
    .action(async (tree: string | undefined, flags: BuildFlags & { out?: string }) => {
      const system = await buildInTerminal(toBuildOptions(tree, flags));
      const { out } = flags;
      if (out !== undefined) {
        await withDiskLocked(join(out, 'fs.img'), () => exportSystem(system, out, console.error));
      } else if (system.files.length > 0) {
        // With nowhere to keep the disk, this still shows whether the files of --put fit.
        readDisks(system);
      }
      const verb = system.origin === 'make' ? 'Built' : 'Up to date:';
      const policy = system.schedFlag ? ` (${system.schedFlag})` : '';
      const where = out === undefined ? '' : ` Images are in ${out}.`;
      console.error(`${verb} ${system.tree}${policy}.${where}`);
    });
}

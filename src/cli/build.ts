import type { Command } from 'commander';
import { buildInTerminal } from './build-in-terminal';
import { addBuildOptions, type BuildFlags, toBuildOptions, TREE_HELP } from './options';

export function registerBuild(program: Command): void {
  addBuildOptions(program.command('build'))
    .description('build an xv6 tree, leaving its folder untouched')
    .argument('[tree]', TREE_HELP)
    .action(async (tree: string | undefined, flags: BuildFlags) => {
      const system = await buildInTerminal(toBuildOptions(tree, flags));
      console.error(`Built ${system.tree}.`);
    });
}

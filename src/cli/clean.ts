import type { Command } from 'commander';
import { cleanTree, resolveTree } from '../build';
import { TREE_HELP } from './options';

export function registerClean(program: Command): void {
  program
    .command('clean')
    .description("forget a tree's cached builds")
    .argument('[tree]', TREE_HELP)
    .action((tree?: string) => cleanTree(resolveTree(tree)));
}

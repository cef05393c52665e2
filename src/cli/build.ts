import type { Command } from 'commander';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type BuildOptions, compileCommands, exportSystem, readDisks } from '../build';
import { withDiskLocked } from '../recording';
import { UserError } from '../user-error';
import { buildInTerminal } from './build-in-terminal';
import { checkWritable } from './long-job';
import { addBuildOptions, type BuildFlags, toBuildOptions, TREE_HELP } from './options';

interface BuildCommandFlags extends BuildFlags {
  readonly out?: string;
  readonly compileCommands?: string;
}

async function writeCompileCommands(options: BuildOptions, file: string): Promise<void> {
  if (options.build === false) {
    throw new UserError('Compile commands come from a build. Leave out --no-build.');
  }
  checkWritable(file);
  writeFileSync(file, `${JSON.stringify(await compileCommands(options), undefined, 2)}\n`);
}

async function build(tree: string | undefined, flags: BuildCommandFlags): Promise<void> {
  const options = toBuildOptions(tree, flags);
  // These come first, since they are of use for a tree with errors too.
  if (flags.compileCommands) await writeCompileCommands(options, flags.compileCommands);
  const system = await buildInTerminal(options);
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
}

export function registerBuild(program: Command): void {
  addBuildOptions(program.command('build'))
    .description('build an xv6 tree, leaving its folder untouched')
    .argument('[tree]', TREE_HELP)
    .option('--out <dir>', 'write xv6.img, fs.img and the ELF files there')
    .option('--compile-commands <file>', 'write a compile_commands.json there, for clangd')
    .action(build);
}

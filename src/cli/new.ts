import type { Command } from 'commander';
import { createProject } from '../build';

export function registerNew(program: Command): void {
  program
    .command('new')
    .description('copy the bundled xv6 to a new folder, as a git repository')
    .argument('<dir>', 'a folder that is new or empty')
    .action(async (dir: string) => {
      const { folder, notes } = await createProject(dir);
      for (const note of notes) console.error(note);
      console.error(
        `Made ${folder}. Open it in VS Code and press F5, or use "xv6-workbench run" there.`,
      );
    });
}

import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { copyBundledTree, replaceInFile } from '../support/scratch';

let shared: string | undefined;

export function addUnrulyProgram(tree: string): void {
  copyFileSync(join(__dirname, 'fixtures', 'unruly.c'), join(tree, 'user', 'unruly.c'));
  replaceInFile(join(tree, 'Makefile'), 'UPROGS=\\\n', 'UPROGS=\\\n\t_unruly\\\n');
}

/** The bundled system with the program `unruly`. Like stock xv6, it drops input beyond 128 bytes. */
export function unrulyTree(): string {
  if (shared) return shared;
  const tree = copyBundledTree();
  addUnrulyProgram(tree);
  const console = join(tree, 'kernel', 'console.c');
  replaceInFile(console, /while \(QUEUE_SIZE - .*\{/, 'for (;;) {');
  replaceInFile(
    console,
    /( +lineedit_finish\(.*\n)/,
    '$1  if (input.added - input.taken + strlen(text) >= 128)\n    return;\n',
  );
  return (shared = tree);
}

import { cpSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { findTrees, resolveTree, toPlainText } from '../../build';
import { UserError } from '../../user-error';
import { applyPatch, runProgram, withScratchFolder } from '../patch/tools';
import { Ungradable } from './verdict';

/** What was handed in is no xv6 tree, and no patch that makes one. */
export class BadSubmission extends UserError {}

export function isPatchFile(path: string): boolean {
  return statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;
}

/** PowerShell's `git diff > file` writes UTF-16 or a byte-order mark, and its own line ends. */
function readPatch(path: string): Buffer {
  const bytes = readFileSync(path);
  const { text, defects } = toPlainText(bytes);
  const isRecoded = defects.includes('wide') || defects.includes('mark');
  return isRecoded ? Buffer.from(text, 'latin1') : bytes;
}

function blameSubmission(error: unknown): never {
  throw error instanceof UserError ? new BadSubmission(error.message) : error;
}

function treeIn(folder: string): string {
  try {
    return resolveTree(folder);
  } catch (error) {
    // Of several trees, one may well be a good solution.
    if (error instanceof UserError && findTrees(folder).length > 1) {
      throw new Ungradable(error.message);
    }
    blameSubmission(error);
  }
}

/** Gives `use` the tree that a path stands for: its own, or a copy of `base` with it applied. */
export async function withSubmission<T>(
  path: string,
  base: string | undefined,
  use: (tree: string) => Promise<T>,
): Promise<T> {
  if (!isPatchFile(path)) return use(treeIn(path));
  if (base === undefined) throw new UserError(`${path} is a file. Give a patch its --base.`);
  return withScratchFolder(async (scratch) => {
    const [folder, patch] = [join(scratch, 'xv6'), join(scratch, 'submission.patch')];
    writeFileSync(patch, readPatch(path));
    const filter = (source: string): boolean => basename(source) !== '.git';
    cpSync(base, folder, { recursive: true, dereference: true, filter });
    // A host without the program must not look like a patch that does not apply.
    await runProgram('patch', ['--version'], { cwd: scratch });
    await applyPatch(patch, folder).catch(blameSubmission);
    return use(treeIn(folder));
  });
}

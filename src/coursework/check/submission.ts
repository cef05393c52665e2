import { cpSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { toPlainText } from '../../build';
import { UserError } from '../../user-error';
import { applyPatch, withScratchFolder } from '../patch/tools';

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

/** Gives `use` the folder that a path stands for: itself, or a copy of `base` with it applied. */
export async function withSubmission<T>(
  path: string,
  base: string | undefined,
  use: (folder: string) => Promise<T>,
): Promise<T> {
  if (!isPatchFile(path)) return use(path);
  if (base === undefined) throw new UserError(`${path} is a file. Give a patch its --base.`);
  return withScratchFolder(async (scratch) => {
    const [folder, patch] = [join(scratch, 'xv6'), join(scratch, 'submission.patch')];
    writeFileSync(patch, readPatch(path));
    const filter = (source: string): boolean => basename(source) !== '.git';
    cpSync(base, folder, { recursive: true, dereference: true, filter });
    await applyPatch(patch, folder);
    return use(folder);
  });
}

import { cpSync, statSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { UserError } from '../../user-error';
import { applyPatch, withScratchFolder } from '../patch/tools';

export function isPatchFile(path: string): boolean {
  return statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;
}

/** Gives `use` the folder that a path stands for: itself, or a copy of `base` with it applied. */
export async function withSubmission<T>(
  path: string,
  base: string | undefined,
  use: (folder: string) => Promise<T>,
): Promise<T> {
  if (!isPatchFile(path)) return use(path);
  if (base === undefined) throw new UserError(`${path} is a file. Give a patch its --base.`);
  return withScratchFolder(async (folder) => {
    const filter = (source: string): boolean => basename(source) !== '.git';
    cpSync(base, folder, { recursive: true, dereference: true, filter });
    await applyPatch(resolve(path), folder);
    return use(folder);
  });
}

import { readFileSync } from 'node:fs';
import { statOf } from './files';
import { digest } from './tree/sources';
import type { InputDigests } from './types';

function digestOfPath(path: string): string {
  try {
    return statOf(path)?.isFile() ? digest(readFileSync(path)) : 'absent';
  } catch {
    return 'unreadable';
  }
}

export const digestsOfPaths = (paths: readonly string[]): InputDigests =>
  Object.fromEntries(paths.map((path) => [path, digestOfPath(path)]));

/** The inputs whose content is no longer what it was. Runs nothing, and takes milliseconds. */
export function changedInputs(inputs: InputDigests = {}): string[] {
  return Object.keys(inputs).filter((path) => digestOfPath(path) !== inputs[path]);
}

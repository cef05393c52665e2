import { readFileSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { dirname, join, sep } from 'node:path';
import { entriesOf, statOf } from './files';
import { isPattern } from './tree/mentions';
import { digest, LARGE_FILE } from './tree/sources';
import type { InputDigests } from './types';

const MOST_FILES_OF_A_FOLDER = 500;
/** These are devices, or belong to the toolchain, whose upgrades `toolsStamp` sees. */
const SYSTEM_PATH =
  /^\/(dev|proc|sys|s?bin|lib\w*|usr\/(local\/)?s?bin|usr\/(include|lib\w*)|nix|opt\/homebrew|Library|Applications|System)(\/|$)/;

export const isSystemPath = (path: string): boolean => SYSTEM_PATH.test(path);

function filesOf(folder: string): string[] {
  const paths = [folder];
  for (const path of paths) {
    if (paths.length > MOST_FILES_OF_A_FOLDER) break;
    const entries = entriesOf(path).filter(({ name }) => !name.startsWith('.'));
    paths.push(...entries.map(({ name }) => join(path, name)));
  }
  return paths.slice(0, MOST_FILES_OF_A_FOLDER).filter((path) => statOf(path)?.isFile());
}

/**
 * Digests a file, a folder with all in it, or the lack of either. A large file is judged by its
 * times.
 */
export function digestOfPath(path: string): string {
  const stats = statOf(path);
  if (stats?.isDirectory()) return digest(...filesOf(path).flatMap((f) => [f, digestOfPath(f)]));
  if (!stats?.isFile()) return 'absent';
  if (stats.size > LARGE_FILE) return `${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}`;
  try {
    return digest(readFileSync(path));
  } catch {
    return 'unreadable';
  }
}

/** The inputs whose content is no longer what it was. Runs nothing, and takes milliseconds. */
export function changedInputs(inputs: InputDigests = {}): string[] {
  return Object.keys(inputs).filter((path) => digestOfPath(path) !== inputs[path]);
}

/** The words that name something of the user's by an absolute path. A wildcard means its folder. */
export function absolutePathsAmong(words: readonly string[]): string[] {
  const holdsAllSorts = (path: string): boolean =>
    [homedir(), tmpdir()].some((busy) => (busy + sep).startsWith(join(path, sep)));
  // One that is missing may yet appear, unless it is only a pattern of sed's, such as /word/.
  const isReal = (path: string): boolean =>
    statOf(dirname(path) === sep ? path : dirname(path)) !== undefined;
  return words
    .filter((word) => word.startsWith('/'))
    .map((word) => join(isPattern(word) ? word.replace(/[^/]*[*?%].*/s, '') : word, '.'))
    .filter((path) => isReal(path) && !holdsAllSorts(path));
}

import { createHash } from 'node:crypto';
import { readFileSync, realpathSync } from 'node:fs';
import { basename, join, posix } from 'node:path';
import { UserError } from '../../user-error';
import { entriesOf, isFile, statOf } from '../files';
import { MANIFEST } from '../system-folder';

/** The files of a tree that a build may read, by path relative to the tree, with `/`. */
export type Sources = ReadonlyMap<string, SourceFile>;

export interface SourceFile {
  readonly contents: Buffer;
  readonly executable: boolean;
}

const MOST_FILES = 20_000;
const MOST_BYTES = 256 << 20;
/** A larger file, or a document, is left out unless a makefile names it. */
const LARGE_FILE = 2 << 20;
const DOCUMENT = /\.(pdf|docx?|pptx?|xlsx?|zip|gz|tgz|rar|7z|mp4|mov|patch)$/i;
const EDITOR_FILE = /~$|^#.*#$|\.sw[op]$|^\.DS_Store$|^\._/;
/** How far above the tree a makefile's `../` may reach. */
export const LEVELS_UP = 2;

export const isMakefile = (path: string): boolean =>
  /^(gnu)?makefile(\.(?!bak|old|orig)\w+)?$|\.(mk|mak|make)$|^makefrag$/i.test(basename(path));
export const isCompiled = (path: string): boolean => /\.(c|S|s)$/.test(path);
export const isCode = (path: string): boolean => isCompiled(path) || /\.(h|inc)$/.test(path);

export function digest(...parts: readonly (string | Uint8Array)[]): string {
  const hash = createHash('sha256');
  for (const part of parts) hash.update(`${part.length}:`).update(part);
  return hash.digest('hex').slice(0, 20);
}

export function digestsOf(sources: Sources): Record<string, string> {
  return Object.fromEntries([...sources].map(([path, { contents }]) => [path, digest(contents)]));
}

interface Listed {
  readonly path: string;
  readonly size: number;
  readonly executable: boolean;
}

/** Links are followed, so that the build works on copies and can never write through one. */
function list(tree: string, path: string, found: Listed[], ancestors: readonly string[]): void {
  const name = basename(path);
  const stats = statOf(join(tree, path));
  if (stats?.isFile() && !EDITOR_FILE.test(name)) {
    found.push({ path, size: stats.size, executable: (stats.mode & 0o100) !== 0 });
    if (found.length > MOST_FILES) throw tooLarge(tree, `${MOST_FILES} files`);
  }
  if (!stats?.isDirectory()) return;
  const real = realpathSync(join(tree, path));
  const isForeign = /^\.|^node_modules$/.test(name) || isFile(join(real, MANIFEST));
  if ((path !== '' && isForeign) || ancestors.includes(real)) return;
  for (const entry of entriesOf(real)) {
    list(tree, posix.join(path, entry.name), found, [...ancestors, real]);
  }
}

function tooLarge(tree: string, limit: string): UserError {
  return new UserError(`${tree} holds more than ${limit}. Move what xv6 does not need out of it.`);
}

/** Reads all of a tree. That takes a few milliseconds, and unlike timestamps it cannot mislead. */
export function readSources(tree: string): Sources {
  const listed: Listed[] = [];
  list(tree, '', listed, []);
  const textOf = (path: string): string => readFileSync(join(tree, path), 'latin1');
  const makefiles = listed.map(({ path }) => path).filter(isMakefile);

  const outside = new RegExp(`(?<![\\w./])(?:-I)?((?:\\.\\./){1,${LEVELS_UP}}\\w[\\w.-]*)`, 'g');
  const reached = makefiles
    .filter((path) => !path.includes('/'))
    .flatMap((path) => [...textOf(path).replace(/#.*/g, '').matchAll(outside)].map((m) => m[1]));
  for (const path of new Set(reached)) list(tree, path, listed, [realpathSync(tree)]);

  const rules = makefiles.map(textOf).join('\n');
  const wanted = listed.filter(({ path, size }) => {
    if (/(^|\/)(xv6|xv6memfs|fs)\.img$/.test(path)) return false;
    if (isCode(path)) return true;
    return (size <= LARGE_FILE && !DOCUMENT.test(path)) || rules.includes(basename(path));
  });
  if (wanted.reduce((sum, { size }) => sum + size, 0) > MOST_BYTES) {
    throw tooLarge(tree, `${MOST_BYTES >> 20} MB`);
  }
  return new Map(
    wanted.map(({ path, executable }) => [
      path,
      { contents: readFileSync(join(tree, path)), executable },
    ]),
  );
}

import { createHash } from 'node:crypto';
import { readFileSync, realpathSync } from 'node:fs';
import { basename, join, posix } from 'node:path';
import { UserError } from '../../user-error';
import { entriesOf, isFile, isFolder, statOf } from '../files';
import { MANIFEST } from '../system-folder';
import { isSpecific, matcherOf, wordsOf } from './mentions';

/** The files of a tree that a build may read, by path relative to the tree, with `/`. */
export type Sources = ReadonlyMap<string, SourceFile>;

export interface SourceFile {
  readonly contents: Buffer;
  readonly executable: boolean;
  readonly modifiedMs: number;
}

const MOST_FILES = 20_000;
const MOST_BYTES = 256 << 20;
/** A larger file, or a document, is left out unless the build names it. */
export const LARGE_FILE = 2 << 20;
const DOCUMENT = /\.(pdf|docx?|pptx?|xlsx?|zip|gz|tgz|rar|7z|mp4|mov|patch)$/i;
const EDITOR_FILE = /~$|^#.*#$|\.sw[op]$|^\.DS_Store$|^\._/;
/** How far above the tree a makefile's `../` may reach. */
export const LEVELS_UP = 2;

export const isMakefile = (path: string): boolean =>
  /^(gnu)?makefile(\.(?!bak|old|orig)\w+)?$|\.(mk|mak|make)$|^makefrag$/i.test(basename(path));
export const isCompiled = (path: string): boolean => /\.(c|S|s)$/.test(path);
export const isCode = (path: string): boolean => isCompiled(path) || /\.(h|inc)$/.test(path);

export const isLinkerScript = (path: string): boolean => /\.lds?$/.test(path);

export function isScript(path: string, { contents }: SourceFile): boolean {
  return /\.(pl|sh|py|awk)$/.test(path) || contents.toString('latin1', 0, 2) === '#!';
}

export function digest(...parts: readonly (string | Uint8Array)[]): string {
  const hash = createHash('sha256');
  for (const part of parts) hash.update(`${part.length}:`).update(part);
  return hash.digest('hex').slice(0, 20);
}

export function digestsOf(sources: Sources): Record<string, string> {
  return Object.fromEntries([...sources].map(([path, { contents }]) => [path, digest(contents)]));
}

interface Listed extends Omit<SourceFile, 'contents'> {
  readonly path: string;
  readonly size: number;
}

/** Links are followed, so that the build works on copies and can never write through one. */
function list(tree: string, path: string, found: Listed[], ancestors: readonly string[]): void {
  const name = basename(path);
  const stats = statOf(join(tree, path));
  if (stats?.isFile() && !EDITOR_FILE.test(name)) {
    const executable = (stats.mode & 0o100) !== 0;
    found.push({ path, size: stats.size, executable, modifiedMs: stats.mtimeMs });
    if (found.length > MOST_FILES) throw tooLarge(tree, `${MOST_FILES} files`);
  }
  if (!stats?.isDirectory()) return;
  const real = realpathSync(join(tree, path));
  if ((path !== '' && isFile(join(real, MANIFEST))) || ancestors.includes(real)) return;
  for (const entry of entriesOf(real)) {
    if (/^\.|^node_modules$/.test(entry.name) && isFolder(join(real, entry.name))) continue;
    list(tree, posix.join(path, entry.name), found, [...ancestors, real]);
  }
}

function tooLarge(tree: string, limit: string): UserError {
  return new UserError(`${tree} holds more than ${limit}. Move what xv6 does not need out of it.`);
}

/** The paths that a file names, relative to the tree, if it is of a kind that steers the build. */
function pathsNamedIn(path: string, file: SourceFile): string[] {
  let words: string[];
  if (isCode(path)) {
    const found = file.contents
      .toString()
      .matchAll(/[#.]\s*inc(?:lude|bin)\s*\\?["<](.*?)\\?[">]/g);
    words = [...found].map((match) => match[1]);
  } else if (isMakefile(path) || isLinkerScript(path) || isScript(path, file)) {
    const text = file.contents.toString().replace(/\\\r?\n/g, ' ');
    words = wordsOf(text.replace(/#.*|^\s*[-@]*(rm|\$\(RM\))\s.*|(?<!\S)-[IL]/gm, ''));
  } else return [];
  const named = words.filter((word) => isSpecific(word) && !word.startsWith('/'));
  return [
    ...named.map((word) => posix.join(posix.dirname(path), word)),
    // make and the assembler read names from the top of the tree, wherever the file is.
    ...named.filter((word) => !word.startsWith('../')),
  ];
}

/** The start of a path that leads out of the tree or into a hidden folder, other than git's. */
const BEYOND_LISTING = new RegExp(
  String.raw`^(?:\.\./){1,${LEVELS_UP}}\w[^/]*|^(?:[^./][^/]*/)*\.(?!git(?:/|$))\w[^/]*`,
);

/** Reads all of a tree. That takes a few milliseconds, and unlike timestamps it cannot mislead. */
export function readSources(tree: string): Sources {
  const listed: Listed[] = [];
  list(tree, '', listed, []);
  const sources = new Map<string, SourceFile>();
  let bytes = 0;
  const read = ({ path, size, ...rest }: Listed): SourceFile => {
    if ((bytes += size) > MOST_BYTES) throw tooLarge(tree, `${MOST_BYTES >> 20} MB`);
    const file = { ...rest, contents: readFileSync(join(tree, path)) };
    sources.set(path, file);
    return file;
  };

  const named = new Set<string>();
  const reached = new Set<string>();
  const doubtful: Listed[] = [];
  // The list grows as the files in it name others.
  for (const entry of listed) {
    const { path, size } = entry;
    if (sources.has(path) || /(^|\/)(xv6|xv6memfs|fs)\.img$/.test(path)) continue;
    if (!isCode(path) && (size > LARGE_FILE || DOCUMENT.test(path))) {
      doubtful.push(entry);
      continue;
    }
    for (const other of pathsNamedIn(path, read(entry))) {
      named.add(other);
      const start = BEYOND_LISTING.exec(other)?.[0];
      if (start === undefined || reached.has(start)) continue;
      reached.add(start);
      list(tree, start, listed, [realpathSync(tree)]);
    }
  }
  if (doubtful.length === 0) return sources;
  const isNamed = matcherOf([...named]);
  const names = new Set([...named].map((path) => basename(path)));
  for (const entry of doubtful) {
    if (names.has(basename(entry.path)) || isNamed(entry.path)) read(entry);
  }
  return sources;
}

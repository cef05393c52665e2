/** Which files a command, a script or a makefile may read, going by the names in its text. */

import { homedir } from 'node:os';
import { posix } from 'node:path';

/** The compiler says itself what it reads from these, and `-L.` would name every file. */
const SEARCH_FOLDER = /(?<!\S)-(I|iquote|isystem|idirafter)\s*\S+|(?<!\S)-L\s*[^\s/]\S*/g;
const SEPARATORS = /[\s"'`\\;:,|&<>()=@]+/;

export const isPattern = (word: string): boolean => /[*?%]/.test(word);

export const stringsIn = (code: string): string[] =>
  [...code.matchAll(/"([^"\\\n]+)\\?"/g)].map((match) => match[1]);

/** Whatever in the text could be a path. */
export function wordsOf(text: string): string[] {
  const plain = text
    .replace(SEARCH_FOLDER, '')
    .replace(/(?<![\w.])~(?=\/)|\$+(?:HOME\b|[({]HOME[)}])/g, homedir)
    .replace(/(?<!\S)-[TL](?=\S)|\$+(?:PWD\b|[({](?:PWD|CURDIR)[)}])\//g, '');
  const quoted = [...plain.matchAll(/(["'])(.*?)\1/g)].map((match) => match[2]);
  const escaped = (plain.match(/(?<!\S)(?:[^\s\\]+\\ )+\S+/g) ?? []).map((word) =>
    word.replaceAll('\\ ', ' '),
  );
  return [...new Set([...plain.split(SEPARATORS), ...quoted, ...escaped])].filter(Boolean);
}

function toRegExp(pattern: string): RegExp {
  const source = pattern
    .replace(/[.+^${}()|[\]\\]/g, '\\$&')
    .replaceAll('?', '[^/]')
    .replace(/[*%]+/g, '[^/]*');
  return new RegExp(`^${source}$`);
}

/**
 * Tells whether one of the words, read in one of the folders, stands for a file: as its name, as a
 * wildcard, or as a folder above it. Paths are relative to the tree.
 */
export function matcherOf(
  words: readonly string[],
  folders: readonly string[] = ['.'],
): (path: string) => boolean {
  const names = new Set(
    words
      .filter((word) => !word.startsWith('/'))
      .flatMap((word) => folders.map((folder) => posix.join(folder, word, '.'))),
  );
  const patterns = [...names].filter(isPattern).map(toRegExp);
  const matches = (path: string): boolean =>
    names.has(path) ||
    (path !== '.' &&
      (patterns.some((pattern) => pattern.test(path)) || matches(posix.dirname(path))));
  return matches;
}

/** Leaves out `.` and `*`, which in a program or a makefile seldom mean "every file". */
export const isSpecific = (word: string): boolean => /[^./*?%]/.test(word);

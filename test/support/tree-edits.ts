/**
 * Edits to a copy of the bundled system. They find their place by its text, so a change to xv6/
 * can make one stale. It then fails, rather than change nothing or the wrong line.
 */

import { existsSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

export type Edit = (tree: string) => void;

class StaleEdit extends Error {
  constructor(
    readonly problem: string,
    readonly remedy: string,
    mutantName?: string,
  ) {
    super(
      mutantName === undefined
        ? `An edit of this test is stale: ${problem}.\nTo mend it, ${remedy}.`
        : `The mutant "${mutantName}" is stale: ${problem}.\n` +
            `Search test/ for the mutant's name, and ${remedy}.`,
    );
  }
}

const REWRITE = "rewrite the edit so that it does the same to today's xv6/";
const NARROW = 'add text from around the place that is meant, so that only that one matches';

const describeText = (text: string | RegExp): string =>
  typeof text === 'string' ? `the text ${JSON.stringify(text)}` : `a match for ${String(text)}`;

function existing(tree: string, file: string): string {
  const path = join(tree, file);
  if (!existsSync(path)) throw new StaleEdit(`there is no xv6/${file}`, REWRITE);
  return path;
}

function linesThatMatch(source: string, old: string | RegExp): number[] {
  const pattern =
    typeof old === 'string'
      ? new RegExp(old.replace(/\W/g, '\\$&'), 'g')
      : new RegExp(old, old.global ? old.flags : `${old.flags}g`);
  return [...source.matchAll(pattern)].map(
    ({ index }) => source.slice(0, index).split('\n').length,
  );
}

/** `old` must match in exactly one place, unless it is a pattern with the `g` flag. */
export const edit =
  (file: string, old: string | RegExp, replacement: string): Edit =>
  (tree) => {
    const path = existing(tree, file);
    const source = readFileSync(path, 'utf8');
    const lines = linesThatMatch(source, old);
    if (lines.length === 0) {
      throw new StaleEdit(`xv6/${file} no longer has ${describeText(old)}`, REWRITE);
    }
    if (lines.length > 1 && !(old instanceof RegExp && old.global)) {
      const places = `${lines.length} times, on lines ${lines.join(', ')}`;
      throw new StaleEdit(`xv6/${file} now has ${describeText(old)} ${places}`, NARROW);
    }
    const edited = source.replace(old, replacement);
    if (edited === source) {
      throw new StaleEdit(`replacing ${describeText(old)} changes nothing in xv6/${file}`, REWRITE);
    }
    writeFileSync(path, edited);
  };

/** Edits every C and assembly file below a folder. At least one must change. */
export const editEverywhere =
  (old: RegExp, replacement: string, folder = ''): Edit =>
  (tree) => {
    const top = existing(tree, folder);
    const names = readdirSync(top, { recursive: true, encoding: 'utf8' });
    let changed = false;
    for (const path of names.filter((name) => /\.[chS]$/.test(name)).map((n) => join(top, n))) {
      const source = readFileSync(path, 'utf8');
      const edited = source.replace(old, replacement);
      if (edited === source) continue;
      writeFileSync(path, edited);
      changed = true;
    }
    if (!changed)
      throw new StaleEdit(`no source in xv6/${folder} has ${describeText(old)}`, REWRITE);
  };

export const renameFile =
  (file: string, newName: string): Edit =>
  (tree) =>
    renameSync(existing(tree, file), join(tree, newName));

export const removeFile =
  (file: string): Edit =>
  (tree) =>
    rmSync(existing(tree, file));

/** Makes some edits in order, under a name by which a stale one can be found. */
export const mutant =
  (name: string, ...edits: readonly Edit[]): Edit =>
  (tree) => {
    try {
      for (const apply of edits) apply(tree);
    } catch (error) {
      throw error instanceof StaleEdit ? new StaleEdit(error.problem, error.remedy, name) : error;
    }
  };

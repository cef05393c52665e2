/**
 * The cache has two kinds of entry, each a folder named `<subject>-<flags>`:
 * - `work/`: a copy of one tree where make runs, used under its lock;
 * - `systems/`: what came of some sources, wherever they were, and of the files outside them that
 *   the build read. It appears by a rename and never
 *   changes, so it is read with no lock.
 *
 * Beside them is `bytecode/`; see bytecode.ts.
 */

import { randomUUID } from 'node:crypto';
import {
  accessSync,
  constants,
  lstatSync,
  mkdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { UserError } from '../../user-error';
import { entriesOf, isFile, isFolder, statOf } from '../files';
import { tryLock } from './lock';

const DEFAULT_LIMIT_MB = 512;
const SIZE_FILE = '.size';
const ENTRY_NAME = /^[0-9a-f]+-[0-9a-f]+$/;
/** Anything else in the cache that is this old was left by a process that got killed. */
const LITTER_AGE_MS = 3_600_000;

export type EntryKind = 'work' | 'systems';

function preferredFolder(): string {
  const { XV6_WORKBENCH_CACHE, XDG_CACHE_HOME, LOCALAPPDATA } = process.env;
  if (XV6_WORKBENCH_CACHE) return resolve(XV6_WORKBENCH_CACHE);
  const usual = join(homedir(), process.platform === 'darwin' ? 'Library/Caches' : '.cache');
  return resolve(XDG_CACHE_HOME || LOCALAPPDATA || usual, 'xv6-workbench');
}

function temporaryFolder(): string {
  const user = process.getuid?.();
  const folder = join(tmpdir(), `xv6-workbench-cache-${user ?? ''}`);
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  if (user !== undefined && lstatSync(folder).uid !== user) {
    throw new UserError(
      `${folder} is someone else's. Set XV6_WORKBENCH_CACHE to a folder of yours.`,
    );
  }
  return realpathSync(folder);
}

export function cacheFolder(): string {
  const folder = preferredFolder();
  try {
    mkdirSync(folder, { recursive: true });
    accessSync(folder, constants.W_OK);
    return realpathSync(folder);
  } catch {
    if (!process.env.XV6_WORKBENCH_CACHE) return temporaryFolder();
    throw new UserError(`Cannot write to ${folder}. Set XV6_WORKBENCH_CACHE to another folder.`);
  }
}

export function folderFor(kind: EntryKind): string {
  const cache = cacheFolder();
  // A makefile that uses $(CURDIR) breaks on a space, and the PATH on a colon.
  const isAwkward = kind === 'work' && /[^\w./@+\u0080-\uffff-]/.test(cache);
  return join(isAwkward ? temporaryFolder() : cache, kind);
}

export const lockOf = (entry: string): string => `${entry}.lock`;

export function cacheLimit(): number {
  const megabytes = Number(process.env.XV6_WORKBENCH_CACHE_MB);
  return (megabytes > 0 ? megabytes : DEFAULT_LIMIT_MB) * 2 ** 20;
}

function measure(path: string): number {
  return entriesOf(path).reduce((sum, entry) => {
    const child = join(path, entry.name);
    if (entry.name === SIZE_FILE) return sum;
    return sum + (entry.isDirectory() ? measure(child) : (statOf(child)?.size ?? 0));
  }, 0);
}

/** Call after changing an entry, so that trimming need not walk it. */
export function noteSize(entry: string): void {
  writeFileSync(join(entry, SIZE_FILE), String(measure(entry)));
}

export function noteUse(entry: string): void {
  utimesSync(entry, new Date(), new Date());
}

/** Fills a new entry under another name, so that it appears whole or not at all. */
export function publish(entry: string, fill: (folder: string) => void): void {
  const draft = `${entry}.${randomUUID()}`;
  mkdirSync(draft, { recursive: true });
  try {
    fill(draft);
    noteSize(draft);
    renameSync(draft, entry);
  } catch (error) {
    rmSync(draft, { recursive: true, force: true });
    // Another tree with the same sources may have got there first.
    if (!isFolder(entry)) throw error;
  }
}

/** Renames first, so that being killed cannot leave half an entry. */
export function remove(entry: string): void {
  const litter = `${entry}.${randomUUID()}`;
  try {
    renameSync(entry, litter);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
  }
  rmSync(litter, { recursive: true, force: true, maxRetries: 3 });
}

export function entriesIn(kind: EntryKind, subject = ''): string[] {
  const folder = folderFor(kind);
  return entriesOf(folder)
    .filter(({ name }) => ENTRY_NAME.test(name) && name.startsWith(subject))
    .map(({ name }) => join(folder, name));
}

function sizeOf(entry: string): number {
  const note = join(entry, SIZE_FILE);
  try {
    return isFile(note) ? Number(readFileSync(note, 'utf8')) : measure(entry);
  } catch {
    return 0; // Another process has just removed it.
  }
}

/** False if something else, such as a cleaner of old files, has been at a published entry. */
export function isIntact(entry: string): boolean {
  return sizeOf(entry) === measure(entry);
}

export function cacheSize(): number {
  return [...entriesIn('work'), ...entriesIn('systems')].reduce((sum, e) => sum + sizeOf(e), 0);
}

/** Removes what was used longest ago until the cache is within its limit. */
export function trimCache(keep?: string): void {
  const usedAt = (path: string): number => statOf(path)?.mtimeMs ?? 0;
  for (const folder of [folderFor('work'), folderFor('systems')]) {
    for (const { name } of entriesOf(folder)) {
      const isLitter = /^[0-9a-f]+-[0-9a-f]+(\.lock)?\.[0-9a-f-]{36}$/.test(name);
      if (isLitter && Date.now() - usedAt(join(folder, name)) > LITTER_AGE_MS) {
        rmSync(join(folder, name), { recursive: true, force: true });
      }
    }
  }
  let excess = cacheSize() - cacheLimit();
  const entries = [...entriesIn('work'), ...entriesIn('systems')].filter((e) => e !== keep);
  for (const entry of entries.sort((a, b) => usedAt(a) - usedAt(b))) {
    if (excess <= 0) break;
    const lock = tryLock(lockOf(entry));
    if (lock === undefined) continue;
    try {
      excess -= sizeOf(entry);
      remove(entry);
    } finally {
      lock.release();
    }
  }
}

/** What the cache keeps beside a system about how it was made. */

import { readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { readerOf, shapesRules } from '../commands';
import { digestOfPath } from '../inputs';
import type { BuildPlan } from '../plan';
import type { BuildStep } from '../tools/session';
import { digest, LARGE_FILE } from '../tree/sources';
import type { InputDigests } from '../types';
import type { WorkFolder } from './work-folder';

const FILE = 'record.json';

/** How one C file was compiled. */
export type Compilation = Pick<BuildStep, 'folder' | 'args' | 'isForHost' | 'read'> & {
  readonly source: string;
};

export interface Compilations {
  readonly list: readonly Compilation[];
  /** Where the sources and headers that the build wrote can be read. */
  readonly generated: string;
}

export interface BuildRecord {
  readonly compilations: readonly Compilation[];
  /** The files of the tree that the build read. */
  readonly used: readonly string[];
  /** What it read by an absolute path, which the digest of the sources does not cover. */
  readonly outside: InputDigests;
}

export function writeRecord(entry: string, record: BuildRecord): void {
  writeFileSync(join(entry, FILE), JSON.stringify(record));
}

export function readRecord(entry: string): BuildRecord {
  return JSON.parse(readFileSync(join(entry, FILE), 'utf8')) as BuildRecord;
}

/** The digests of the user's own files behind some of the repaired ones. */
export function inputsOf(
  { tree, original, sources }: BuildPlan,
  used: readonly string[],
): InputDigests {
  // A file that stands in for another, as README.md does, is known by its contents.
  const contents = new Set(used.map((path) => sources.get(path)?.contents));
  const entries = [...original]
    .filter(([path, file]) => used.includes(path) || contents.has(file.contents))
    .map(([name, file]): [string, string] => {
      const path = resolve(tree, name);
      return [path, file.contents.length > LARGE_FILE ? digestOfPath(path) : digest(file.contents)];
    });
  return Object.fromEntries(entries);
}

export function recordOf({ sources }: BuildPlan, work: WorkFolder): BuildRecord {
  const compiled = new Set([...work.steps.values()].flatMap(({ read }) => read));
  const readers = (work.rehearsal?.commands ?? []).map((command) => readerOf(command, sources));
  const tests = [(path: string) => compiled.has(path), shapesRules(sources), ...readers];
  const compilations = [...work.steps.values()].flatMap(
    ({ source, folder, args, isForHost, read }) =>
      source?.endsWith('.c') ? { source, folder, args, isForHost, read } : [],
  );
  return {
    compilations: compilations.sort((a, b) => (a.source < b.source ? -1 : 1)),
    used: [...sources.keys()].filter((path) => tests.some((reads) => reads(path))),
    outside: Object.fromEntries(work.outside),
  };
}

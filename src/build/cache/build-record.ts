/** What the cache keeps beside a system about how it was made. */

import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Step } from '../tools/session';
import type { InputDigests } from '../types';

const FILE = 'record.json';

/** Of one C file. */
export type Compilation = Pick<Step, 'folder' | 'args' | 'isForHost' | 'read'> & {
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

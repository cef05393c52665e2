/** What the cache keeps beside a system about how it was made. */

import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { InputDigests } from '../types';

const FILE = 'record.json';

export interface BuildRecord {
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

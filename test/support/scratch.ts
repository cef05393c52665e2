import assert from 'node:assert/strict';
import { cpSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { bundledTree } from '../../src/build';

const folders: string[] = [];
process.on('exit', () => {
  for (const folder of folders) rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
});

/** A new folder that is removed when the tests end. */
export function scratchFolder(): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'xv6-')));
  folders.push(folder);
  return folder;
}

export function copyBundledTree(destination = join(scratchFolder(), 'xv6')): string {
  cpSync(bundledTree(), destination, { recursive: true });
  return destination;
}

/** Fails if the file no longer has the text, so that a test cannot quietly stop testing. */
export function replaceInFile(path: string, old: string | RegExp, replacement: string): void {
  const before = readFileSync(path, 'utf8');
  const after = before.replace(old, replacement);
  assert.notEqual(after, before, `${path} has no ${old}`);
  writeFileSync(path, after);
}

/** The command line's own bytecode. It only saves time, so nothing that goes wrong is reported. */

import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { entriesOf, statOf } from '../files';
import { cacheFolder } from './store';

/** One for each bundle, in each version of ours and of Node's that is in use. */
const MAX_FILES = 4;
const DIGEST_BYTES = 20;

const folder = (): string => join(cacheFolder(), 'bytecode');
const digestOf = (bytes: Uint8Array): Buffer => createHash('sha1').update(bytes).digest();

/** V8 does not check what it is given, and would crash on a damaged file. */
export function readBytecode(name: string): Buffer | undefined {
  try {
    const path = join(folder(), name);
    // A cache may be shared, and this is code that we are about to run.
    if (process.getuid && statOf(path)?.uid !== process.getuid()) return undefined;
    const file = readFileSync(path);
    const bytecode = file.subarray(DIGEST_BYTES);
    return digestOf(bytecode).equals(file.subarray(0, DIGEST_BYTES)) ? bytecode : undefined;
  } catch {
    return undefined;
  }
}

export function keepBytecode(name: string, bytecode: Uint8Array): void {
  try {
    const parent = folder();
    mkdirSync(parent, { recursive: true });
    const age = (path: string): number => -(statOf(path)?.mtimeMs ?? 0);
    const others = entriesOf(parent).map((entry) => join(parent, entry.name));
    for (const path of others.sort((a, b) => age(a) - age(b)).slice(MAX_FILES - 1))
      rmSync(path, { force: true });
    const draft = join(parent, `${name}.${process.pid}`);
    writeFileSync(draft, Buffer.concat([digestOf(bytecode), bytecode]));
    renameSync(draft, join(parent, name));
  } catch {
    // Without the saved bytecode, the next start is merely as slow as this one.
  }
}

import { randomUUID } from 'node:crypto';
import { cpSync, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { isFolder } from '../files';
import { digest } from '../tree/sources';
import { folderFor, noteUse, publish } from './store';

/** A folder of the cache that depends on nothing but `key`. `fill` is called if it is not there. */
export async function cachedFolder(
  key: readonly (string | Uint8Array)[],
  fill: (folder: string) => Promise<void>,
): Promise<string> {
  const entry = join(folderFor('systems'), `${digest(...key)}-0`);
  if (!isFolder(entry)) {
    const draft = `${entry}.${randomUUID()}`;
    mkdirSync(draft, { recursive: true });
    try {
      await fill(draft);
      publish(entry, (folder) => cpSync(draft, folder, { recursive: true }));
    } finally {
      rmSync(draft, { recursive: true, force: true });
    }
  }
  noteUse(entry);
  return entry;
}

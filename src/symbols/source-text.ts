import { readFileSync, statSync } from 'node:fs';

const MAX_SOURCE_BYTES = 8 * 1024 * 1024;

/** Empty if it cannot be read. Bytes are taken as they are, since comments come in any encoding. */
export function readSource(path: string): string {
  try {
    const stats = statSync(path);
    return stats.isFile() && stats.size <= MAX_SOURCE_BYTES ? readFileSync(path, 'latin1') : '';
  } catch {
    return '';
  }
}

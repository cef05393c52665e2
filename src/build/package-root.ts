import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { isFile } from './files';

/** The installed extension or npm package. This code runs from dist/, and from src/ in tests. */
export function packageRoot(): string {
  let folder = __dirname;
  while (!isFile(join(folder, 'package.json')) && dirname(folder) !== folder) {
    folder = dirname(folder);
  }
  return folder;
}

export function packageVersion(): string {
  const manifest = readFileSync(join(packageRoot(), 'package.json'), 'utf8');
  return (JSON.parse(manifest) as { version: string }).version;
}

/** The sources of the bundled system. */
export function bundledTree(): string {
  return join(packageRoot(), 'xv6');
}

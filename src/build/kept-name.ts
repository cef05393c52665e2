import { lstatSync } from 'node:fs';
import { join, parse } from 'node:path';

/** A free name beside a file, for what it held before we replaced it: fs.img gives fs.kept-1.img. */
export function keptName(path: string): string {
  const { dir, name, ext } = parse(path);
  for (let number = 1; ; number++) {
    const candidate = join(dir, `${name}.kept-${number}${ext}`);
    if (!lstatSync(candidate, { throwIfNoEntry: false })) return candidate;
  }
}

import { isAbsolute, join, normalize, sep } from 'node:path';
import { isFile } from './files';
import type { BuiltSystem } from './types';

/**
 * The file that a path in the debug information stands for. Pass the name joined to its
 * compilation folder. Our builds record paths relative to the tree; others record absolute ones,
 * perhaps from another machine, and then the longest tail that exists in the tree wins.
 */
export function resolveSource(
  system: Pick<BuiltSystem, 'sourceRoots'>,
  debugPath: string,
): string | undefined {
  const path = normalize(debugPath);
  const parts = path.split(sep).filter((part) => part !== '');
  const foreign = isAbsolute(path);
  // A compiler's own header, such as stdarg.h, must not be taken for the tree's.
  if (foreign && path.endsWith('.h') && isFile(path)) return path;
  for (let skipped = 0; skipped < (foreign ? parts.length : 1); skipped++) {
    const found = system.sourceRoots
      .map((root) => join(root, ...parts.slice(skipped)))
      .find(isFile);
    if (found !== undefined) return found;
  }
  return foreign && isFile(path) ? path : undefined;
}

/** Images of the bundled system, made at packaging time for machines that cannot build. */

import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isFile } from './files';
import { packageRoot } from './package-root';
import type { BuildPlan } from './plan';
import { readSystemFolder } from './system-folder';
import { digestsOf, isCode, type Sources } from './tree/sources';
import type { BuiltSystem } from './types';

const DIGESTS = 'sources.json';

export const readyMadeFolder = (): string => join(packageRoot(), 'dist/ready-made');

export const hasReadyMade = (): boolean => isFile(join(readyMadeFolder(), DIGESTS));

/** Marks the images in a folder, which has one for each policy, as made from these sources. */
export function sealReadyMade(folder: string, sources: Sources): void {
  // npm and vsce leave out files such as .gitignore.
  const shipped = new Map([...sources].filter(([path]) => !/(^|\/)\./.test(path)));
  writeFileSync(join(folder, DIGESTS), JSON.stringify(digestsOf(shipped)));
}

/** The files of the bundled system that this tree has changed or lacks, and code that it adds. */
export function changedSinceReadyMade(sources: Sources): string[] {
  const text = readFileSync(join(readyMadeFolder(), DIGESTS), 'utf8');
  const original = JSON.parse(text) as Record<string, string>;
  const digests = digestsOf(sources);
  const paths = new Set([...Object.keys(original), ...[...sources.keys()].filter(isCode)]);
  return [...paths].filter((path) => digests[path] !== original[path]);
}

/** The system that this plan would make, if it was packaged. */
export function findReadyMade(plan: BuildPlan): BuiltSystem | undefined {
  const { SCHEDFLAG, CPUS, ...others } = plan.variables;
  if (!hasReadyMade() || plan.schedFlag === undefined || SCHEDFLAG !== plan.schedFlag)
    return undefined;
  if (Object.keys(others).length > 0 || changedSinceReadyMade(plan.sources).length > 0)
    return undefined;
  const system = readSystemFolder(join(readyMadeFolder(), plan.schedFlag), plan.tree);
  return system && { ...system, cpus: Number(CPUS) || system.cpus, origin: 'ready-made' };
}

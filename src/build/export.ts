import { cpSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { UserError } from '../user-error';
import { readDisks } from './disks';
import { statOf } from './files';
import { GENERATED, writeSystemFolder } from './system-folder';
import { isTree } from './tree/find-tree';
import type { BuiltSystem } from './types';

/** Writes images and ELF files to a folder that `build: false` can then boot and debug. */
export function exportSystem(system: BuiltSystem, destination: string): void {
  const folder = resolve(destination);
  if (statOf(folder)?.isDirectory() === false) throw new UserError(`${folder} is not a folder.`);
  if (isTree(folder)) {
    throw new UserError(
      `${folder} holds xv6's sources. Choose a folder of its own for the images.`,
    );
  }
  writeSystemFolder(folder, { ...system, tree: system.sourceRoots[0] }, readDisks(system).fs);
  const generated = system.sourceRoots.find((root) => basename(root) === GENERATED);
  if (generated !== undefined && generated !== join(folder, GENERATED)) {
    cpSync(generated, join(folder, GENERATED), { recursive: true });
  }
}

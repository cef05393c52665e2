import * as fs from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { UserError } from '../user-error';
import { readDisks } from './disks';
import { isFile, isFolder, statOf } from './files';
import { keptName } from './kept-name';
import {
  FILE_NAMES,
  GENERATED,
  MANIFEST,
  type Manifest,
  readManifest,
  writeSystemFolder,
} from './system-folder';
import { isTree } from './tree/find-tree';
import { digest } from './tree/sources';
import type { BuiltSystem } from './types';

const DISK = FILE_NAMES.fsImage;

/** A manifest that cannot be read vouches for no file. */
function readEarlierExport(folder: string): Manifest | undefined {
  try {
    return readManifest(folder);
  } catch (error) {
    if (error instanceof UserError) return undefined;
    throw error;
  }
}

/** Whether an earlier export wrote this, so that nothing of the user's goes with it. */
function isOurs(name: string, found: string, earlier: Manifest | undefined): boolean {
  if (!earlier) return false;
  if (name === MANIFEST) return true;
  if (earlier.digests) return earlier.digests[name] === found;
  // Without digests we go by name, except for the disk, which a guest may have written to.
  const programs = earlier.programs.map((program) => `_${program}`);
  const names = [...Object.values(FILE_NAMES), ...programs].filter((each) => each !== DISK);
  return names.includes(name) || dirname(name).startsWith(GENERATED);
}

const digestOf = (path: string): string => digest(fs.readFileSync(path));

/** Writes the system to an empty folder. Gives each file's digest, the manifest's last. */
function writeDraft(system: BuiltSystem, draft: string): Record<string, string> {
  writeSystemFolder(draft, { ...system, tree: system.sourceRoots[0] }, readDisks(system).fs);
  const generated = system.sourceRoots.find((root) => basename(root) === GENERATED);
  if (generated !== undefined) fs.cpSync(generated, join(draft, GENERATED), { recursive: true });

  const names = fs
    .readdirSync(draft, { recursive: true, encoding: 'utf8' })
    .filter((name) => name !== MANIFEST && isFile(join(draft, name)))
    .sort();
  const digests = Object.fromEntries(names.map((name) => [name, digestOf(join(draft, name))]));
  const path = join(draft, MANIFEST);
  const manifest = { ...readManifest(draft), digests };
  fs.writeFileSync(path, `${JSON.stringify(manifest, undefined, 2)}\n`);
  return { ...digests, [MANIFEST]: digestOf(path) };
}

/**
 * Writes images and ELF files to a folder that `build: false` can then boot and debug. A file in
 * the way that is not as an export left it is renamed, and `onNotice` gets a sentence about it.
 */
export function exportSystem(
  system: BuiltSystem,
  destination: string,
  onNotice?: (message: string) => void,
): void {
  const folder = resolve(destination);
  if (statOf(folder)?.isDirectory() === false) throw new UserError(`${folder} is not a folder.`);
  if (isTree(folder)) {
    throw new UserError(
      `${folder} holds xv6's sources. Choose a folder of its own for the images.`,
    );
  }
  const earlier = readEarlierExport(folder);
  fs.mkdirSync(folder, { recursive: true });
  const draft = fs.mkdtempSync(join(folder, '.xv6-draft-'));
  try {
    const files = Object.entries(writeDraft(system, draft));
    const targets = files.map(([name]) => join(folder, name));
    const obstacle = targets.find(isFolder) ?? targets.map(dirname).find(isFile);
    if (obstacle) throw new UserError(`${obstacle} is in the way. Choose another place.`);

    for (const [name, wanted] of files) {
      const target = join(folder, name);
      const stats = fs.lstatSync(target, { throwIfNoEntry: false });
      const found = stats?.isFile() ? digestOf(target) : undefined;
      if (found === wanted) continue;
      if (stats && !(found && isOurs(name, found, earlier))) {
        const kept = keptName(target);
        fs.renameSync(target, kept);
        const what = name === DISK ? 'may hold files of yours' : 'is not from the last build';
        onNotice?.(`The ${name} that was there ${what}. It is kept as ${kept}.`);
      }
      fs.mkdirSync(dirname(target), { recursive: true });
      fs.renameSync(join(draft, name), target);
    }
  } finally {
    fs.rmSync(draft, { recursive: true, force: true });
  }
}

import { basename } from 'node:path';
import { UserError } from '../user-error';
import { filesBelow, findElfFiles } from './artifacts';
import { isUnsigned, UNSIGNED } from './disks';
import { statOf } from './files';
import { surveyFromText } from './survey';
import { readSystemFolder } from './system-folder';
import { describeTree } from './tree/facts';
import { isTree } from './tree/find-tree';
import { makefileText } from './tree/repairs';
import { readSources } from './tree/sources';
import type { BuildOptions, BuiltSystem } from './types';

function findPrebuilt(tree: string, { makeVariables }: BuildOptions): BuiltSystem {
  const exported = readSystemFolder(tree, tree);
  if (exported) return { ...exported, adjustments: [], origin: 'prebuilt' };

  const files = filesBelow(tree);
  const image = (name: string): string => {
    const path = files.find((file) => basename(file) === name);
    if (path !== undefined) return path;
    throw new UserError(`${tree} has no ${name}. Run make there, or leave out --no-build.`);
  };
  return {
    tree,
    bootImage: image('xv6.img'),
    fsImage: image('fs.img'),
    ...findElfFiles(files),
    // The files do not show which policy make was given, so `schedFlag` stays unset.
    ...(isTree(tree) ? describeTree(tree) : { policies: [] }),
    memoryMegabytes: isTree(tree)
      ? surveyFromText(makefileText(readSources(tree)), makeVariables).memoryMegabytes
      : undefined,
    files: [],
    sourceRoots: [tree],
    adjustments: [],
    diagnostics: [],
    origin: 'prebuilt',
  };
}

/** Takes what `build --out`, or the user's own make, left in a folder. */
export function loadPrebuilt(tree: string, options: BuildOptions): BuiltSystem {
  const system = findPrebuilt(tree, options);
  const { bootImage } = system;
  // An image that is missing or empty has a message of its own, from `readImage`.
  const stats = statOf(bootImage);
  if (stats?.isFile() && stats.size > 0 && isUnsigned(bootImage)) {
    throw new UserError(`In ${bootImage}, ${UNSIGNED}`);
  }
  return system;
}

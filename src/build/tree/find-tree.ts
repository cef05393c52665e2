import { readFileSync } from 'node:fs';
import { basename, join, relative, resolve } from 'node:path';
import { UserError } from '../../user-error';
import { filesBelow } from '../artifacts';
import { entriesOf, isFile, isFolder } from '../files';
import { bundledTree } from '../package-root';
import { toPlainText } from './plain-text';

/** In make's own order of preference. */
const MAKEFILE_NAMES = ['GNUmakefile', 'makefile', 'Makefile'];
const SEARCH_DEPTH = 3;
/** Keeps the search short when someone opens their home folder. */
const MOST_FOLDERS = 2000;

export function makefileOf(folder: string): string | undefined {
  const names = new Set(entriesOf(folder).map((entry) => entry.name));
  return MAKEFILE_NAMES.find((name) => names.has(name) && isFile(join(folder, name)));
}

function subfoldersOf(folder: string): string[] {
  return entriesOf(folder)
    .filter((entry) => entry.isDirectory() && !/^(\.|node_modules$)/.test(entry.name))
    .map((entry) => join(folder, entry.name));
}

/** True if the folder's own makefiles make an xv6 disk. Runs none of the folder's code. */
export function isTree(folder: string): boolean {
  const makefile = makefileOf(folder);
  if (makefile === undefined) return false;
  const { text } = toPlainText(readFileSync(join(folder, makefile)));
  return /\b(xv6|fs)\.img\b/.test(text) || (/^qemu\b.*:/m.test(text) && /bootblock/.test(text));
}

/** True if the folder can be booted as it stands. */
function hasImages(folder: string): boolean {
  return isFile(join(folder, 'xv6.img')) && isFile(join(folder, 'fs.img'));
}

/** CMake leaves each image in the folder of the target that makes it. */
function hasImagesBelow(folder: string): boolean {
  const names = filesBelow(folder).map((path) => basename(path));
  return ['xv6.img', 'fs.img'].every((image) => names.filter((n) => n === image).length === 1);
}

export const CMAKE_FILE = 'CMakeLists.txt';

export const cmakeAdvice = (tree: string): string =>
  `${tree} seems to be built with CMake, which xv6 Workbench does not run. Build it yourself, ` +
  'then boot its build folder with --no-build ("build": false).';

/** The trees at or below a folder, nearest first. What lies inside a tree belongs to it. */
export function findTrees(folder: string, accepts = isTree): string[] {
  const trees: string[] = [];
  let level = [resolve(folder)];
  for (let depth = 0; depth <= SEARCH_DEPTH; depth++) {
    const found = level.filter((candidate) => accepts(candidate));
    trees.push(...found);
    if (depth === SEARCH_DEPTH) break;
    level = level
      .filter((candidate) => !found.includes(candidate))
      .flatMap(subfoldersOf)
      .slice(0, MOST_FOLDERS);
  }
  return trees;
}

/**
 * The one tree that a path means. With no path, that is the current folder if it is a tree, and
 * otherwise the bundled system.
 */
export function resolveTree(path?: string, options: { readonly build?: boolean } = {}): string {
  const accepts = (folder: string): boolean =>
    isTree(folder) || (options.build === false && hasImages(folder));
  if (path === undefined) return accepts(process.cwd()) ? process.cwd() : bundledTree();

  const folder = resolve(path);
  if (!isFolder(folder)) throw new UserError(`There is no folder ${folder}.`);
  const trees = findTrees(folder, accepts);
  if (trees.length === 1) return trees[0];
  if (trees.length > 1) {
    const names = trees.map((tree) => relative(folder, tree)).join(', ');
    throw new UserError(`${folder} holds several xv6 trees. Name one of them: ${names}.`);
  }
  if (options.build === false && hasImagesBelow(folder)) return folder;
  if (isFile(join(folder, CMAKE_FILE))) throw new UserError(cmakeAdvice(folder));
  throw new UserError(
    hasImages(folder)
      ? `${folder} has disk images but no Makefile. Boot them with --no-build ("build": false).`
      : `${folder} is not an xv6 folder: no Makefile in or below it makes xv6.img and fs.img.`,
  );
}

import { UserError } from '../user-error';
import { findArtifacts } from './artifacts';
import { resolveTree } from './find-tree';
import type { BuildObserver, BuildOptions, BuiltSystem } from './types';

/** Finds what is already in a tree. */
export function prepareSystem(
  options: BuildOptions,
  _observer: BuildObserver = {},
): Promise<BuiltSystem> {
  const tree = resolveTree(options.tree, options);
  const artifacts = options.build === false ? findArtifacts(tree) : undefined;
  if (artifacts === undefined) {
    throw new UserError(`Run make in ${tree}, then use its xv6.img and fs.img with --no-build.`);
  }
  return Promise.resolve({
    ...artifacts,
    tree,
    files: options.files ?? [],
    sourceRoots: [tree],
    policies: [],
    adjustments: [],
    diagnostics: [],
    origin: 'prebuilt',
  });
}

export { BuildCancelled, BuildError } from './errors';
export { findTrees, isTree, resolveTree } from './find-tree';
export { bundledTree, packageRoot } from './package-root';
export { prepareSystem } from './prepare';
export { resolveSource } from './source-paths';
export * from './types';

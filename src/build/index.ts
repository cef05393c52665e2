export { cleanTree } from './build-tree';
export { cachedFolder } from './cache/cached-folder';
export { checkSetup, type SetupReport } from './check-setup';
export {
  type CompileCommand,
  compileCommands,
  GUEST_TARGET,
  SEARCH_FLAGS,
} from './compile-commands';
export { LARGEST_IMAGE, putHostFiles, readDisks, readImage } from './disks';
export { BuildCancelled, BuildError } from './errors';
export { exportSystem } from './export';
export { isGuestProgram } from './target';
export { changedInputs } from './inputs';
export { createProject, type NewProject, PROJECT_ORIGIN, PROJECT_START } from './new-project';
export { bundledTree, packageRoot, packageVersion } from './package-root';
export { prepareSystem } from './prepare';
export { resolveSource } from './source-paths';
export { findTools } from './toolchain/find-tools';
export { runTool, type ToolCommand } from './toolchain/run-tool';
export { describeTree } from './tree/facts';
export { findTrees, resolveTree } from './tree/find-tree';
export { toPlainText } from './tree/plain-text';
export { withoutProducts } from './tree/repairs';
export { readSources } from './tree/sources';
export * from './types';

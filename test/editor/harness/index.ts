export { scratchFolder } from '../../support/scratch';
export { DebugViews } from './debug-views';
export { Editor, eventually } from './editor';
export { screenshotFailures, TEST_TIMEOUT_MS, useEditor } from './hooks';

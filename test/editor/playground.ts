import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { addUnrulyProgram } from '../recording/unruly-tree';
import { copyBundledTree, scratchFolder } from '../support/scratch';
import { DebugViews, Editor, screenshotFailures, TEST_TIMEOUT_MS } from './harness';

/**
 * A window on a copy of the bundled system that has the program `unruly`. A window takes seconds to
 * open, so every suite that can shares this one.
 */
export let editor: Editor;
export let views: DebugViews;
let tree: string;
let opening: Promise<void> | undefined;
const originals = new Map<string, Buffer>();

async function open(): Promise<void> {
  // Home folders on lab machines are links, and have all sorts of names.
  const home = join(scratchFolder(), `Zoë's "home"`);
  symlinkSync(scratchFolder(), home, 'junction');
  tree = copyBundledTree(join(home, 'xv6'));
  addUnrulyProgram(tree);
  editor = await Editor.open({ folder: tree });
  views = new DebugViews(editor);
  await editor.statusItem('xv6: DEFAULT').waitFor();
}

after(() => opening?.then(() => editor.close()));

/** Call in a `describe`. Each test starts with no session, breakpoint, terminal or open file. */
export function usePlayground(): void {
  before(function () {
    this.timeout(TEST_TIMEOUT_MS);
    return (opening ??= open());
  });
  screenshotFailures(() => editor);
  afterEach(async function () {
    this.timeout(TEST_TIMEOUT_MS);
    await views.reset();
    originals.forEach((contents, path) => writeFileSync(path, contents));
    originals.clear();
  });
}

export function source(path: string): string {
  return join(tree, path);
}

/** A file that the test may change. It is put back afterwards. */
export function borrow(path: string): string {
  originals.set(source(path), readFileSync(source(path)));
  return source(path);
}

/** Starts a session, as a launch.json with these attributes would. */
export async function launch(attributes: object = {}): Promise<void> {
  await editor.evaluate(
    (api, given) =>
      api.debug.startDebugging(api.workspace.workspaceFolders?.[0], {
        type: 'xv6',
        request: 'launch',
        name: 'xv6',
        ...given,
      }),
    attributes,
  );
}

export async function bootToPrompt(attributes: object = {}): Promise<void> {
  await launch(attributes);
  await editor.terminalShows(/\n\$$/);
}

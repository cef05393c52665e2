import assert from 'node:assert/strict';
import { Editor, type EditorOptions, PATIENCE_MS } from './editor';

/** Longer than any one wait, so that a failure names what was waited for. */
export const TEST_TIMEOUT_MS = 4 * PATIENCE_MS;

/** Call in a `describe`. */
export function screenshotFailures(editor: () => Editor | undefined): void {
  beforeEach(function () {
    this.currentTest?.timeout(TEST_TIMEOUT_MS);
  });
  afterEach(async function () {
    const test = this.currentTest;
    if (test?.state !== 'failed') return;
    await editor()?.screenshot(`failed-${test.title.replace(/\W+/g, '-')}`);
  });
}

/**
 * Gives the tests of a `describe` a window of their own, and a screenshot of each failure. The
 * function that it returns is for use inside those tests.
 */
export function useEditor(options: () => EditorOptions | Promise<EditorOptions>): () => Editor {
  let editor: Editor | undefined;
  before(async function () {
    this.timeout(TEST_TIMEOUT_MS);
    editor = await Editor.open(await options());
  });
  screenshotFailures(() => editor);
  after(() => editor?.close());
  return () => {
    assert.ok(editor);
    return editor;
  };
}

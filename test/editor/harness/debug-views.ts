import type { DebugProtocol } from '@vscode/debugprotocol';
import assert from 'node:assert/strict';
import type { Locator } from 'playwright-core';
import { type Editor, eventually } from './editor';

/** A line of source, by the first match of a pattern. */
export type Place = readonly [file: string, pattern: RegExp];

/** The Run and Debug side bar, the debug toolbar and the gutter, as a user sees them. */
export class DebugViews {
  constructor(private readonly editor: Editor) {}

  get callStack(): Locator {
    return this.editor.page.locator('.debug-call-stack');
  }

  get variables(): Locator {
    return this.editor.page.locator('.debug-variables');
  }

  get toolbar(): Locator {
    return this.editor.page.locator('.debug-toolbar');
  }

  /** F9 on the line. Returns its number. */
  async toggleBreakpoint(...place: Place): Promise<number> {
    const count = (): Promise<number> =>
      this.editor.evaluate((api) => api.debug.breakpoints.length);
    const before = await count();
    const line = await this.editor.show(...place);
    await this.editor.press('F9');
    await eventually(async () => assert.notEqual(await count(), before));
    return line;
  }

  /** Waits until the editor marks that line as the current one, in a frame of that function. */
  async stopsAt(name: string, file: string, line: number): Promise<void> {
    await eventually(async () => {
      const shown = await this.editor.evaluate(async (api) => {
        const { session, threadId } = api.debug.activeStackItem ?? {};
        const stack = (await session?.customRequest('stackTrace', { threadId })) as
          DebugProtocol.StackTraceResponse['body'] | undefined;
        const [top] = stack?.stackFrames ?? [];
        const { document, selection } = api.window.activeTextEditor ?? {};
        return [top?.name, top?.line, document?.uri.fsPath, (selection?.active.line ?? -1) + 1];
      });
      assert.deepEqual(shown, [name, line, file, line]);
    });
    await this.editor.page.locator('.debug-top-stack-frame-line').first().waitFor();
  }

  async click(button: string): Promise<void> {
    await this.toolbar.getByRole('button', { name: new RegExp(`^${button}`) }).click();
  }

  /** Waits until no session is left. */
  async ended(): Promise<void> {
    await eventually(async () => {
      assert.equal(await this.editor.evaluate((api) => !api.debug.activeDebugSession), true);
    });
    await this.toolbar.waitFor({ state: 'hidden' });
  }

  /** Leaves the window as a test expects to find it, whatever the last one did. */
  async reset(): Promise<void> {
    await this.editor.press('Escape');
    await this.editor.evaluate(async (api) => {
      await api.debug.stopDebugging();
      api.debug.removeBreakpoints(api.debug.breakpoints);
    });
    await this.ended();
    await this.editor.evaluate(async (api) => {
      api.window.terminals.forEach((terminal) => terminal.dispose());
      await api.commands.executeCommand('notifications.clearAll');
      await api.commands.executeCommand('workbench.action.closeAllEditors');
    });
    await this.editor.page.locator('.terminal-wrapper').first().waitFor({ state: 'detached' });
  }
}

import type { DebugProtocol } from '@vscode/debugprotocol';
import assert from 'node:assert/strict';
import type { Locator } from 'playwright-core';
import { type Editor, eventually } from './editor';

const HEADER_HEIGHT = 24;
const FINDINGS_EDGE = 1010;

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

  get findings(): Locator {
    return this.editor.page.locator('.part.auxiliarybar');
  }

  get debugConsole(): Locator {
    return this.editor.page.locator('.repl');
  }

  /** The box that explains a crash. */
  crash(text: RegExp): Locator {
    return this.editor.page.locator('.exception-widget', { hasText: text });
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

  /** A breakpoint with a condition or a log message. Returns its line's number. */
  async addBreakpoint(
    place: Place,
    details: { readonly condition?: string; readonly logMessage?: string },
  ): Promise<number> {
    const line = await this.editor.show(...place);
    await this.editor.evaluate(
      (api, [path, row, { condition, logMessage }]) => {
        const where = new api.Location(api.Uri.file(path), new api.Position(row, 0));
        const breakpoint = new api.SourceBreakpoint(where, true, condition, undefined, logMessage);
        api.debug.addBreakpoints([breakpoint]);
      },
      [place[0], line - 1, details] as const,
    );
    return line;
  }

  /** Waits until the editor marks the current line of that function, which may be given. */
  async stopsAt(name: string, file: string, line?: number): Promise<void> {
    await eventually(async () => {
      const shown = await this.editor.evaluate(async (api) => {
        const item = api.debug.activeStackItem;
        if (!(item instanceof api.DebugStackFrame)) return [];
        const { session, threadId, frameId } = item;
        // None while the window still shows an earlier stop, when it would ignore a step.
        const { scopes } = (await session.customRequest('scopes', {
          frameId,
        })) as DebugProtocol.ScopesResponse['body'];
        if (scopes.length === 0) return [];
        const stack = (await session.customRequest('stackTrace', { threadId })) as
          DebugProtocol.StackTraceResponse['body'] | undefined;
        const [top] = stack?.stackFrames ?? [];
        const { document, selection } = api.window.activeTextEditor ?? {};
        return [top?.name, top?.line, document?.uri.fsPath, (selection?.active.line ?? -1) + 1];
      });
      assert.deepEqual(shown, [name, line ?? shown[1], file, shown[1]]);
    });
    await this.editor.page.locator('.debug-top-stack-frame-line').first().waitFor();
  }

  /** Gives the stack and the variables the room that a user would, since lists draw only what fits. */
  async makeRoom(sideBarEdge = 500): Promise<void> {
    const { page } = this.editor;
    for (const title of ['Watch', 'Breakpoints']) {
      const header = page.locator('.sidebar .pane-header.expanded', { hasText: title });
      if (await header.isVisible()) await header.locator('.twisty-container').click();
    }
    const dragFrom = async (x: number, y: number, toX: number, toY: number): Promise<void> => {
      await page.mouse.move(x, y);
      await page.mouse.down();
      await page.mouse.move(toX, toY);
      await page.mouse.up();
    };
    const sideBar = await page.locator('.part.sidebar').boundingBox();
    const stack = await this.callStack.boundingBox();
    assert.ok(sideBar && stack);
    await dragFrom(200, stack.y - HEADER_HEIGHT, 200, 330);
    await dragFrom(sideBar.x + sideBar.width + 1, 300, sideBarEdge, 300);
    const findings = (await this.findings.isVisible()) && (await this.findings.boundingBox());
    if (findings) await dragFrom(findings.x - 2, 300, FINDINGS_EDGE, 300);
  }

  /** Gives a function that tells every text that the side bar has had since, however briefly. */
  async recordSideBar(): Promise<() => Promise<string>> {
    const texts = await this.editor.page.evaluateHandle<Set<string>>(`(() => {
      const [sideBar, texts] = [document.querySelector('.part.sidebar'), new Set()];
      const observer = new MutationObserver(() => texts.add(sideBar.textContent));
      observer.observe(sideBar, { subtree: true, childList: true, characterData: true });
      return texts;
    })()`);
    return () => texts.evaluate((all) => [...all].join('\n'));
  }

  /** The first row of a list whose text matches. */
  row(list: Locator, text: RegExp): Locator {
    return list.locator('.monaco-list-row', { hasText: text }).first();
  }

  async unfold(row: Locator): Promise<void> {
    await eventually(async () => {
      if ((await row.getAttribute('aria-expanded')) === 'true') return;
      await row.locator('.monaco-tl-twistie').click();
      assert.equal(await row.getAttribute('aria-expanded'), 'true');
    });
  }

  /** Types in the Debug Console, and waits for an answer that matches. */
  async evaluate(expression: string, answer: RegExp): Promise<void> {
    const { page } = this.editor;
    await this.editor.command('workbench.debug.action.focusRepl');
    await page.locator('.repl-input-wrapper .monaco-editor.focused').waitFor();
    await page.keyboard.insertText(expression);
    await this.editor.command('repl.action.acceptInput');
    await this.row(this.debugConsole, answer).waitFor();
  }

  button(name: string): Locator {
    return this.toolbar.getByRole('button', { name: new RegExp(`^${name}`) });
  }

  async click(button: string): Promise<void> {
    await this.button(button).click();
  }

  /** VS Code ignores Pause until it has heard of a thread, and shows no sign of when that is. */
  async pause(): Promise<void> {
    await eventually(async () => {
      if (await this.button('Continue').isVisible()) return;
      await this.editor.command('workbench.action.debug.pause');
      assert.fail('The guest still runs');
    });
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
      await api.commands.executeCommand('workbench.debug.viewlet.action.removeAllBreakpoints');
    });
    await this.ended();
    await this.editor.evaluate(async (api) => {
      api.window.terminals.forEach((terminal) => terminal.dispose());
      await api.commands.executeCommand('notifications.clearAll');
      await api.commands.executeCommand('xv6.clearFindings');
      await api.commands.executeCommand('workbench.action.closeAuxiliaryBar');
      await api.workspace.saveAll();
      await api.commands.executeCommand('workbench.action.closeAllEditors');
    });
    await this.editor.page.locator('.terminal-wrapper').first().waitFor({ state: 'detached' });
  }
}

import type { Terminal } from '@xterm/headless';
import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { FrameLocator, Locator, Page } from 'playwright-core';
import type * as vscode from 'vscode';
import { packageRoot } from '../../../src/build';
import { scratchFolder } from '../../support/scratch';
import { ExtensionHost, installDriver } from './extension-host';
import { launchVsCode, type Window } from './launch';

export const PATIENCE_MS = 90_000;
const POLL_MS = 100;
const SCREENSHOTS = join(packageRoot(), 'out', 'screenshots');

const SETTINGS = {
  'workbench.startupEditor': 'none',
  'workbench.colorTheme': 'Default Dark Modern',
  'workbench.tips.enabled': false,
  'workbench.reduceMotion': 'on',
  'workbench.secondarySideBar.defaultVisibility': 'hidden',
  'chat.disableAIFeatures': true,
  'editor.minimap.enabled': false,
  'editor.stickyScroll.enabled': false,
  'editor.cursorBlinking': 'solid',
  'extensions.ignoreRecommendations': true,
  'files.autoSave': 'off',
  'git.enabled': false,
  'json.schemaDownload.enable': false,
  'security.workspace.trust.startupPrompt': 'never',
  'telemetry.telemetryLevel': 'off',
  'terminal.integrated.gpuAcceleration': 'off',
  'terminal.integrated.enableMultiLinePasteWarning': 'never',
  'update.mode': 'none',
  'window.dialogStyle': 'custom',
};

export interface EditorOptions {
  /** Without one, the window is empty. */
  readonly folder?: string;
  /** A package to install, in place of the checkout. */
  readonly vsix?: string;
  /** Folders of other extensions to install. */
  readonly extensions?: readonly string[];
  /** Opens the folder untrusted. */
  readonly askForTrust?: boolean;
  readonly settings?: Readonly<Record<string, unknown>>;
  readonly env?: Readonly<Record<string, string>>;
}

/** Retries until `check` stops throwing. An editor's window has no events to wait for. */
export async function eventually<T>(check: () => T | Promise<T>): Promise<T> {
  const deadline = performance.now() + PATIENCE_MS;
  for (;;) {
    try {
      return await check();
    } catch (error) {
      if (performance.now() > deadline) throw error;
      await sleep(POLL_MS);
    }
  }
}

/** A real VS Code with the extension in it, driven by keyboard and mouse, and through its API. */
export class Editor {
  readonly page: Page;

  private constructor(
    private readonly window: Window,
    readonly host: ExtensionHost,
  ) {
    this.page = window.page;
    this.page.setDefaultTimeout(PATIENCE_MS);
  }

  static async open(options: EditorOptions = {}): Promise<Editor> {
    const home = scratchFolder();
    const settings = join(home, 'user-data', 'User', 'settings.json');
    fs.mkdirSync(dirname(settings), { recursive: true });
    fs.writeFileSync(settings, JSON.stringify({ ...SETTINGS, ...options.settings }));
    installDriver(join(home, 'extensions'));
    if (!options.vsix) fs.symlinkSync(packageRoot(), join(home, 'extensions', 'xv6'), 'junction');
    options.extensions?.forEach((folder, index) => {
      fs.symlinkSync(folder, join(home, 'extensions', `other-${index}`), 'junction');
    });

    const host = new ExtensionHost(join(home, 'driver'));
    const env = { ...process.env, ...options.env, XV6_TEST_DRIVER: host.address };
    let window: Window | undefined;
    try {
      await host.replacedBy(async () => (window = await launchVsCode({ ...options, home, env })));
      assert.ok(window);
      return new Editor(window, host);
    } catch (error) {
      host.close();
      await window?.close();
      throw error;
    }
  }

  /** Runs a function in the extension host. It can use nothing from around it, and takes JSON. */
  evaluate<Result, Argument = undefined>(
    task: (api: typeof vscode, argument: Argument) => Result | PromiseLike<Result>,
    argument?: Argument,
  ): Promise<Result> {
    return this.host.call(task.toString(), argument) as Promise<Result>;
  }

  /** Runs a command by its id, and waits for it to end. */
  async command(id: string, ...rest: unknown[]): Promise<void> {
    await this.evaluate(
      async (api, [name, list]) => {
        await api.commands.executeCommand(name, ...list);
      },
      [id, rest] as const,
    );
  }

  /** Runs a command by its title, as a user does. */
  async palette(title: string): Promise<void> {
    await this.page.keyboard.press('F1');
    await this.page.locator('.quick-input-box input').fill(`>${title}`);
    await this.pick(title);
  }

  /** Clicks the entry of the open picker that has this label. */
  async pick(label: string): Promise<void> {
    await this.page.locator('.quick-input-list').getByText(label, { exact: true }).first().click();
  }

  /** Chooses from the open context menu, which heeds no click in its first moments. */
  async menu(label: string): Promise<void> {
    await this.page.getByRole('menuitem', { name: label }).hover();
    await this.page.locator('.monaco-menu .action-item.focused', { hasText: label }).waitFor();
    await this.press('Enter');
  }

  /** Changes the user's setting `xv6.NAME`, or with no value puts it back. */
  async configure(name: string, value?: unknown): Promise<void> {
    await this.evaluate(
      (api, setting) =>
        api.workspace.getConfiguration('xv6').update(setting.name, setting.value, true),
      { name, value },
    );
  }

  async press(...keys: string[]): Promise<void> {
    for (const key of keys) await this.page.keyboard.press(key);
  }

  /** Opens a file with the caret on the first line that matches, and returns that line's number. */
  async show(file: string, pattern = /^/): Promise<number> {
    const text = fs.readFileSync(file, 'utf8');
    const offset = text.search(pattern);
    assert.ok(offset >= 0, `${file} has no ${pattern}`);
    const line = text.slice(0, offset).split('\n').length;
    await this.evaluate(
      async (api, [path, row]) => {
        const selection = new api.Range(row, 0, row, 0);
        await api.window.showTextDocument(api.Uri.file(path), { selection, preview: false });
      },
      [file, line - 1] as const,
    );
    return line;
  }

  /** The lines of the visible terminal, with its scrollback. */
  terminalText(): Promise<string> {
    return this.page.locator('.terminal-wrapper.active').evaluate((wrapper) => {
      const buffer = (wrapper as unknown as { xterm: Terminal }).xterm.buffer.active;
      return Array.from({ length: buffer.length }, (_, line) =>
        buffer.getLine(line)?.translateToString().trimEnd(),
      )
        .join('\n')
        .trimEnd();
    });
  }

  async terminalShows(pattern: RegExp): Promise<void> {
    await eventually(async () => assert.match(await this.terminalText(), pattern));
  }

  async focusTerminal(): Promise<void> {
    await this.command('workbench.action.terminal.focus');
    await this.page.locator('.terminal-wrapper.active .xterm.focus').waitFor();
  }

  /** Types in the terminal key by key. `\n` is Enter. */
  async typeInTerminal(text: string): Promise<void> {
    await this.focusTerminal();
    await this.page.keyboard.type(text);
  }

  /** The page of ours that is open. */
  get webview(): FrameLocator {
    return this.page.frameLocator('iframe.webview.ready').frameLocator('#active-frame');
  }

  notification(text: string | RegExp): Locator {
    return this.page.locator('.notification-toast', { hasText: text });
  }

  statusItem(text: string | RegExp): Locator {
    return this.page.locator('.statusbar-item', { hasText: text });
  }

  /** The text of the Output channel that is showing. */
  outputText(): Promise<string> {
    return this.evaluate((api) =>
      api.window.visibleTextEditors
        .filter(({ document }) => document.uri.scheme === 'output')
        .map(({ document }) => document.getText())
        .join(''),
    );
  }

  /** Types at the start of the first line that matches, and leaves the file unsaved. */
  async insert(file: string, pattern: RegExp, text: string): Promise<number> {
    const line = await this.show(file, pattern);
    await this.evaluate(async (api, inserted) => {
      const active = api.window.activeTextEditor;
      await active?.edit((edit) => edit.insert(active.selection.start, inserted));
    }, text);
    return line;
  }

  /** Saves out/screenshots/NAME.png. */
  async screenshot(name: string, { keepMouse = false } = {}): Promise<void> {
    if (!keepMouse) await this.page.mouse.move(0, 0);
    // A terminal shows its size for a while after each change.
    const style = '.terminal-resize-overlay { display: none }';
    await this.page.screenshot({ path: join(SCREENSHOTS, `${name}.png`), style });
  }

  async close(): Promise<void> {
    this.host.close();
    await this.window.close();
  }
}

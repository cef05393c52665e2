import * as vscode from 'vscode';
import { type CompileCommand, compileCommands } from '../../build';
import type { Builder } from '../builder';
import type { Trees } from '../trees';
import { CLANGD, connectToClangd } from './clangd';
import { connectToCppTools, CPP_TOOLS } from './cpp-tools';
import type { LanguageServer } from './language-server';

/** Makes Go to Definition work: tells the installed C extensions how the current tree is compiled. */
export class Navigation implements vscode.Disposable {
  private readonly servers = new Map<string, Promise<LanguageServer | undefined>>();
  private readonly commands = new Map<string, CompileCommand[]>();
  /** For each tree, the options that its commands are for. */
  private readonly described = new Map<string, string>();
  private readonly closing = new AbortController();
  private readonly subscriptions: vscode.Disposable;
  private queue = Promise.resolve();

  constructor(
    private readonly extensionId: string,
    private readonly trees: Trees,
    private readonly builder: Builder,
  ) {
    const refresh = (): void => this.refresh();
    const start = (): void => {
      this.described.clear();
      this.refresh();
    };
    this.subscriptions = vscode.Disposable.from(
      trees.onDidChange(refresh),
      builder.onDidBuild(start),
      vscode.workspace.onDidGrantWorkspaceTrust(refresh),
      vscode.extensions.onDidChange(start),
    );
    refresh();
  }

  dispose(): void {
    this.closing.abort();
    this.subscriptions.dispose();
    for (const server of this.servers.values()) void server.then((found) => void found?.dispose());
  }

  private refresh(): void {
    this.queue = this.queue
      .then(() => this.describeCurrentTree())
      .catch((error: Error) => {
        if (this.closing.signal.aborted) return;
        this.builder.log.appendLine(`Go to Definition has no compile commands. ${error.message}`);
      });
  }

  /** Only new options or the user's own build lead here, so a half-typed Makefile is never run. */
  private async describeCurrentTree(): Promise<void> {
    const tree = this.trees.current;
    if (tree === undefined || !vscode.workspace.isTrusted) return;
    const settings = vscode.workspace.getConfiguration('xv6', vscode.Uri.file(tree));
    if (!settings.get('provideCompileCommands')) return;
    this.connect();
    if (this.servers.size === 0) return;
    const options = this.builder.optionsFor(tree);
    if (this.described.get(tree) === JSON.stringify(options)) return;
    this.described.set(tree, JSON.stringify(options));

    const commands = await compileCommands(options, this.closing.signal);
    this.commands.set(tree, commands);
    // One that is slow to start must not hold up the other.
    for (const server of this.servers.values()) {
      void server.then((found) => found?.update([...this.commands.values()].flat()));
    }
  }

  private connect(): void {
    const connectors = {
      [CLANGD]: connectToClangd,
      [CPP_TOOLS]: () => connectToCppTools(this.extensionId),
    };
    for (const [id, connect] of Object.entries(connectors)) {
      if (!this.servers.has(id) && vscode.extensions.getExtension(id))
        this.servers.set(id, connect());
    }
  }
}

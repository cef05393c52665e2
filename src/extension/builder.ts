import { basename } from 'node:path';
import * as vscode from 'vscode';
import {
  BuildError,
  type BuildOptions,
  type BuiltSystem,
  checkSetup,
  cleanTree,
  type Diagnostic,
  prepareSystem,
} from '../build';
import { asPlainText, notify } from './commands';
import { Problems } from './problems';
import { settingsFor } from './settings';
import type { Trees } from './trees';

const STATUS_MESSAGE_MS = 5000;

/** Builds outside a debug session, and shows how every build went: the log, and Problems. */
export class Builder implements vscode.Disposable {
  readonly problems = new Problems();
  readonly log = vscode.window.createOutputChannel('xv6');

  private readonly built = new vscode.EventEmitter<void>();
  readonly onDidBuild = this.built.event;
  /** A notification could not be taken back once the next build succeeds. */
  private readonly failure = vscode.window.createStatusBarItem(
    'buildFailure',
    vscode.StatusBarAlignment.Left,
  );
  /** False if the last build never began, as when a tool is missing. */
  private hasErrors = false;

  constructor(private readonly trees: Trees) {
    this.failure.name = 'xv6 Build Failure';
    this.failure.text = '$(error) The build failed';
    this.failure.backgroundColor = new vscode.ThemeColor('statusBarItem.errorBackground');
    this.failure.command = 'xv6.showBuildLog';
  }

  /** What the settings and the picked policy ask for. */
  optionsFor(tree: string): BuildOptions {
    return { ...settingsFor(tree), tree, schedFlag: this.trees.askedPolicy(tree) };
  }

  /** Gives nothing if the build fails, which it reports. */
  async build(tree: string): Promise<BuiltSystem | undefined> {
    await vscode.workspace.saveAll();
    this.log.clear();
    const location = vscode.ProgressLocation.Notification;
    try {
      const system = await vscode.window.withProgress(
        { location, title: 'Building xv6', cancellable: true },
        (progress, token) => {
          const cancellation = new AbortController();
          token.onCancellationRequested(() => cancellation.abort());
          return prepareSystem(this.optionsFor(tree), {
            signal: cancellation.signal,
            onProgress: (message) => progress.report({ message: asPlainText(message) }),
            onOutput: (text) => this.log.append(text),
          });
        },
      );
      this.buildEnded(tree, system.diagnostics);
      const policy = system.schedFlag ? ` with ${system.schedFlag}` : '';
      this.announce(`Built ${basename(tree)}${policy}.`);
      return system;
    } catch (error) {
      if (!(error instanceof BuildError)) throw error;
      this.buildEnded(tree, error.diagnostics);
      this.reportBuildFailure(tree, error.message);
      return undefined;
    }
  }

  async clean(tree: string): Promise<void> {
    await cleanTree(tree);
    this.problems.show(tree, []);
    this.failure.hide();
    this.announce(`Cleaned ${basename(tree)}. The next build starts afresh.`);
  }

  async checkSetup(): Promise<void> {
    const location = vscode.ProgressLocation.Window;
    const { canBuild, text } = await vscode.window.withProgress(
      { location, title: 'Checking the xv6 setup' },
      () => checkSetup(),
    );
    this.log.replace(text);
    this.log.show(true);
    if (canBuild) notify('Information', 'This machine can build xv6.');
    else notify('Warning', 'This machine cannot build xv6 yet. The output says what to install.');
  }

  /** Call after every build, failed or not. */
  buildEnded(tree: string, diagnostics: readonly Diagnostic[]): void {
    this.problems.show(tree, diagnostics);
    this.hasErrors = diagnostics.some(({ severity }) => severity === 'error');
    this.failure.hide();
    this.built.fire();
  }

  reportBuildFailure(tree: string, message: string): void {
    if (!this.hasErrors) return this.reportFailure(tree, message);
    this.revealCause(tree, message);
    this.failure.tooltip = message;
    this.failure.show();
  }

  reportFailure(tree: string, message: string): void {
    this.revealCause(tree, message);
    notify('Error', message, { 'Show Build Log': 'xv6.showBuildLog' });
  }

  dispose(): void {
    vscode.Disposable.from(this.problems, this.log, this.failure, this.built).dispose();
  }

  private revealCause(tree: string, message: string): void {
    this.log.appendLine(message);
    if (!this.problems.revealErrors(tree)) this.log.show(true);
  }

  private announce(message: string): void {
    this.log.appendLine(message);
    vscode.window.setStatusBarMessage(`$(check) ${message}`, STATUS_MESSAGE_MS);
  }
}

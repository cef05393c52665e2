import { basename } from 'node:path';
import * as vscode from 'vscode';
import type { Sessions } from './sessions';

/** A checkout or a Save All changes many files at once. */
const SETTLE_MS = 200;
const MOST_NAMES = 5;

/** Says in the status bar when the running xv6 is no longer what the sources would build. */
export class ChangedSourcesNotice implements vscode.Disposable {
  private readonly item = vscode.window.createStatusBarItem(
    'changedSources',
    vscode.StatusBarAlignment.Left,
  );
  private readonly subscriptions: vscode.Disposable;
  private timer?: NodeJS.Timeout;

  constructor(private readonly sessions: Sessions) {
    const { item } = this;
    item.name = 'xv6 Changed Sources';
    item.backgroundColor = new vscode.ThemeColor('statusBarItem.warningBackground');
    item.command = 'xv6.restart';
    const files = vscode.workspace.createFileSystemWatcher('**');
    const touched = ({ fsPath }: vscode.Uri): void => {
      if (sessions.current?.booted?.inputs?.[fsPath] !== undefined) this.refreshSoon();
    };
    this.subscriptions = vscode.Disposable.from(
      item,
      files,
      files.onDidChange(touched),
      files.onDidCreate(touched),
      files.onDidDelete(touched),
      vscode.workspace.onDidChangeTextDocument(({ document }) => touched(document.uri)),
      vscode.workspace.onDidCloseTextDocument(({ uri }) => touched(uri)),
      sessions.onDidChange(() => this.refreshSoon()),
      // Files outside the workspace are not watched.
      vscode.window.onDidChangeWindowState(() => this.refreshSoon()),
    );
  }

  dispose(): void {
    clearTimeout(this.timer);
    this.subscriptions.dispose();
  }

  private refreshSoon(): void {
    this.timer ??= setTimeout(() => this.refresh(), SETTLE_MS);
  }

  private refresh(): void {
    const { item } = this;
    this.timer = undefined;
    const names = (this.sessions.current?.changedSources() ?? []).map((path) => basename(path));
    if (names.length === 0) return item.hide();
    const more = names.length > MOST_NAMES ? ` and ${names.length - MOST_NAMES} more` : '';
    item.text = '$(debug-restart) Sources changed since xv6 booted';
    item.tooltip =
      `xv6 runs without your changes to ${names.slice(0, MOST_NAMES).join(', ')}${more}, ` +
      'and the debugger goes by the old line numbers. Click to rebuild and restart.';
    item.show();
  }
}

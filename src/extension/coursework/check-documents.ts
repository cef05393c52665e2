import * as vscode from 'vscode';
import { printable } from '../../coursework';

const SCHEME = 'xv6-check';

/** Prose is wrapped here, since the editor leaves long lines as they are. */
const wrap = (text: string): string => text.replace(/(.{1,72})(?: +|$)/g, '$1\n').trimEnd();

/**
 * A read-only document for each check, with its latest outcome. The Test Explorer shows nothing
 * for a click on a test that has no document, and a line of the user's would look like blame.
 */
export class CheckDocuments implements vscode.TextDocumentContentProvider, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<vscode.Uri>();
  readonly onDidChange = this.changed.event;
  private readonly texts = new Map<string, string>();
  private readonly registration = vscode.workspace.registerTextDocumentContentProvider(
    SCHEME,
    this,
  );

  uriOf(tree: string, id: string): vscode.Uri {
    return vscode.Uri.from({ scheme: SCHEME, path: `/${id}`, query: tree });
  }

  /** `details` keep their lines. */
  write({ uri, label }: vscode.TestItem, outcome: string, details = ''): void {
    if (!uri) return;
    this.texts.set(uri.toString(), printable([wrap(label), wrap(outcome), details].join('\n\n')));
    this.changed.fire(uri);
  }

  provideTextDocumentContent(uri: vscode.Uri): string {
    return this.texts.get(uri.toString()) ?? '';
  }

  dispose(): void {
    vscode.Disposable.from(this.registration, this.changed).dispose();
  }
}

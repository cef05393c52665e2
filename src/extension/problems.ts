import * as vscode from 'vscode';
import type { Diagnostic } from '../build';

function rangeOf({ line = 1, column }: Diagnostic): vscode.Range {
  const start = new vscode.Position(Math.max(line - 1, 0), Math.max((column ?? 1) - 1, 0));
  // The editor widens an empty range to the word there.
  return new vscode.Range(start, column ? start : start.with({ character: 1000 }));
}

/** The compiler's messages in the Problems panel. */
export class Problems implements vscode.Disposable {
  private readonly collections = new Map<string, vscode.DiagnosticCollection>();

  /** Replaces a tree's problems. Those that name no file are in the build log only. */
  show(tree: string, diagnostics: readonly Diagnostic[]): void {
    const entries: [vscode.Uri, vscode.Diagnostic[]][] = [];
    let latest: vscode.Diagnostic | undefined;
    for (const diagnostic of diagnostics) {
      const { file, severity, message } = diagnostic;
      if (file === undefined) {
        if (severity !== 'note') latest = undefined;
        continue;
      }
      const location = new vscode.Location(vscode.Uri.file(file), rangeOf(diagnostic));
      if (severity === 'note') {
        latest?.relatedInformation?.push(
          new vscode.DiagnosticRelatedInformation(location, message),
        );
        continue;
      }
      const { Error, Warning } = vscode.DiagnosticSeverity;
      latest = new vscode.Diagnostic(
        location.range,
        message,
        severity === 'error' ? Error : Warning,
      );
      latest.source = 'xv6';
      latest.relatedInformation = [];
      entries.push([location.uri, [latest]]);
    }
    const collection =
      this.collections.get(tree) ?? vscode.languages.createDiagnosticCollection('xv6');
    this.collections.set(tree, collection);
    collection.clear();
    collection.set(entries);
  }

  /** Opens the panel if it has an error of this tree to show, and says whether it had. */
  revealErrors(tree: string): boolean {
    const hasError = [...(this.collections.get(tree) ?? [])].some(([, diagnostics]) =>
      diagnostics.some(({ severity }) => severity === vscode.DiagnosticSeverity.Error),
    );
    // The user may be typing, and their next Enter would open the error.
    const options = { preserveFocus: true };
    if (hasError)
      void vscode.commands.executeCommand('workbench.panel.markers.view.focus', options);
    return hasError;
  }

  dispose(): void {
    vscode.Disposable.from(...this.collections.values()).dispose();
  }
}

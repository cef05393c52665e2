import * as vscode from 'vscode';
import { UserError } from '../user-error';

/** Opens proc.c at `scheduler()`, where the walkthrough sets a first breakpoint. */
export async function openScheduler(tree: string): Promise<void> {
  const [file] = await vscode.workspace.findFiles(new vscode.RelativePattern(tree, '**/proc.c'));
  if (!file) throw new UserError(`There is no proc.c in ${tree}.`);
  const document = await vscode.workspace.openTextDocument(file);
  const definition = document.getText().search(/^(void\s+)?scheduler\s*\([^;{]*\{/m);
  const start = document.positionAt(Math.max(definition, 0));
  await vscode.window.showTextDocument(document, { selection: new vscode.Range(start, start) });
}

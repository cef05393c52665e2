import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import * as vscode from 'vscode';
import { createProject } from '../build';
import { asPlainText } from './commands';

function unusedFolder(): string {
  for (let count = 1; ; count++) {
    const folder = join(homedir(), count === 1 ? 'xv6' : `xv6-${count}`);
    if (!existsSync(folder)) return folder;
  }
}

/** Names the project just made. A file, since it must outlive a window that is about to close. */
function welcomeNote({ globalStorageUri }: vscode.ExtensionContext): string {
  return join(globalStorageUri.fsPath, 'new-project');
}

/** In the window of a project just made, goes on with the walkthrough. */
export function welcomeToNewProject(context: vscode.ExtensionContext): void {
  const note = welcomeNote(context);
  const folder = vscode.workspace.workspaceFolders?.[0]?.uri.fsPath;
  if (!existsSync(note) || readFileSync(note, 'utf8') !== folder) return;
  rmSync(note, { force: true });
  const category = `${context.extension.id}#gettingStarted`;
  const step = 'boot';
  void vscode.commands.executeCommand('workbench.action.openWalkthrough', { category, step });
}

/** Copies the bundled system to a folder of the user's, and opens that. */
export async function newProject(context: vscode.ExtensionContext): Promise<void> {
  const typed = await vscode.window.showInputBox({
    title: 'xv6: New Project',
    prompt: 'A new folder for your own copy of xv6.',
    value: unusedFolder(),
    ignoreFocusOut: true,
    validateInput: (text) => (text.trim() === '' ? 'Type the path of a folder.' : undefined),
  });
  if (typed === undefined) return;
  const path = resolve(homedir(), typed.trim().replace(/^~(?=$|[\\/])/, '.'));
  const { folder, notes } = await createProject(path);
  // Opening the folder reloads the window, which would take a notification with it.
  if (notes.length > 0) {
    await vscode.window.showInformationMessage(asPlainText(notes.join('\n')), { modal: true });
  }
  const uri = vscode.Uri.file(folder);
  mkdirSync(dirname(welcomeNote(context)), { recursive: true });
  writeFileSync(welcomeNote(context), uri.fsPath);
  await vscode.commands.executeCommand('vscode.openFolder', uri, {
    forceNewWindow: vscode.workspace.workspaceFolders !== undefined,
  });
}

import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import * as vscode from 'vscode';
import { createProject } from '../build';
import { asPlainText } from './commands';

function unusedFolder(): string {
  for (let count = 1; ; count++) {
    const folder = join(homedir(), count === 1 ? 'xv6' : `xv6-${count}`);
    if (!existsSync(folder)) return folder;
  }
}

/** Copies the bundled system to a folder of the user's, and opens that. */
export async function newProject(): Promise<void> {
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
  await vscode.commands.executeCommand('vscode.openFolder', vscode.Uri.file(folder), {
    forceNewWindow: vscode.workspace.workspaceFolders !== undefined,
  });
}

import * as vscode from 'vscode';
import { BuildCancelled } from '../build';
import { UserError } from '../user-error';

/**
 * VS Code runs `[text](command:…)` in a notification as a link, and messages can quote a user's
 * files or the guest.
 */
export function asPlainText(message: string): string {
  return message.replaceAll('](', ']\u200b(');
}

/** A button for `notify`. Without any, VS Code cuts a message off after one line. */
export const SHOW_TEST_RESULTS = { 'Show Test Results': 'testing.showMostRecentOutput' };

/** Shows a message without waiting for it. Each button's label maps to the command that it runs. */
export function notify(
  severity: 'Information' | 'Warning' | 'Error',
  message: string,
  buttons: Readonly<Record<string, string>> = {},
): void {
  void vscode.window[`show${severity}Message`](asPlainText(message), ...Object.keys(buttons)).then(
    (label) => label && vscode.commands.executeCommand(buttons[label]),
  );
}

export function reportError(error: unknown): void {
  if (error instanceof BuildCancelled) return;
  const message = error instanceof Error ? error.message : String(error);
  // What the system refuses, such as a full disk, is the user's to mend too.
  const isExpected = error instanceof UserError || (error instanceof Error && 'syscall' in error);
  notify('Error', isExpected ? message : `xv6 Workbench met an internal error: ${message}`);
}

/** Registers a command whose errors are shown as messages. */
export function registerCommand<Arguments extends unknown[]>(
  name: string,
  run: (...commandArguments: Arguments) => unknown,
): vscode.Disposable {
  return vscode.commands.registerCommand(name, async (...commandArguments: Arguments) => {
    try {
      return await run(...commandArguments);
    } catch (error) {
      return reportError(error);
    }
  });
}

export function setContext(key: string, value: unknown): void {
  void vscode.commands.executeCommand('setContext', key, value);
}

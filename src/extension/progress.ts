import * as vscode from 'vscode';
import type { JobControl } from '../coursework';
import { asPlainText } from './commands';

export function signalOf(token: vscode.CancellationToken): AbortSignal {
  const cancellation = new AbortController();
  token.onCancellationRequested(() => cancellation.abort());
  return cancellation.signal;
}

/** Saves all files, then runs a job behind a notification that can cancel it. */
export async function withProgress<T>(
  title: string,
  job: (control: JobControl) => Promise<T>,
): Promise<T> {
  await vscode.workspace.saveAll();
  const location = vscode.ProgressLocation.Notification;
  return vscode.window.withProgress({ location, title, cancellable: true }, (progress, token) =>
    job({
      signal: signalOf(token),
      onProgress: (message) => progress.report({ message: asPlainText(message) }),
    }),
  );
}

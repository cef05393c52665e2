import type * as vscode from 'vscode';

/** Calls `poll` again and again, with a rest after each call, so that a slow answer piles none up. */
export function keepPolling(restMs: number, poll: () => Promise<void>): vscode.Disposable {
  let timer: NodeJS.Timeout | undefined;
  let disposed = false;
  const next = (): void => {
    void poll().finally(() => (timer = disposed ? undefined : setTimeout(next, restMs)));
  };
  next();
  return {
    dispose() {
      disposed = true;
      clearTimeout(timer);
    },
  };
}

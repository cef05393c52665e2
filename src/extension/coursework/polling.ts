import type * as vscode from 'vscode';
import type { ScheduleRequests } from '../../debug-adapter/schedule-protocol';
import { UserError } from '../../user-error';
import type { GuestSession } from '../guest-session';

export async function ask<Name extends keyof ScheduleRequests>(
  { debugSession }: GuestSession,
  name: Name,
  args: ScheduleRequests[Name][0],
): Promise<ScheduleRequests[Name][1]> {
  try {
    return (await debugSession.customRequest(name, args)) as ScheduleRequests[Name][1];
  } catch (error) {
    throw new UserError((error as Error).message);
  }
}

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

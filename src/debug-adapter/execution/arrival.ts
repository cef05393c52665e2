/** Which thread to show, after a move that was not about any. */

import { type Guest, threadIdOfPid } from '../../guest';
import type { Destination } from '../protocol';
import type { Halt } from './halt';

/** The thread that was asked for if it is a process, or else one that has work on a CPU. */
export function busiestThread(guest: Guest, wanted?: number): number {
  const threads = guest.threads();
  const asked = threads.find(({ id }) => id === wanted);
  const busy = threads.find(({ cpu, process }) => cpu && process);
  return ((asked?.process ? asked : busy) ?? asked ?? threads[0]).id;
}

/** For a machine that has reached the destination. */
export function haltAt(guest: Guest, destination: Omit<Destination, 'position'>): Halt {
  const { pid, threadId, hiddenFrames, text: description } = destination;
  if (threadId !== undefined && guest.thread(threadId))
    return { reason: 'goto', badge: 'Finding', threadId, hiddenFrames, description };
  return { reason: 'goto', threadId: busiestThread(guest, pid && threadIdOfPid(pid)), description };
}

/** The threads that sleep, and what each waits for. */

import { basename } from 'node:path';
import type { Address } from '../../../emulator';
import { formatAddress } from '../../arch';
import { listOf } from '../../list-of';
import { resolve } from '../../symbols';
import { pathsFrom } from '../data-paths';
import type { Guest } from '../guest';
import { takesLock } from '../locks';
import { type Frame, stackOf } from '../stack';
import { describeProcess } from '../threads';
import { type InputHandlers, readInputHandlers } from './input-channels';
import { type KernelThread, kernelThreads } from './kernel-threads';

export type WaitReason = 'input' | 'clock' | 'child' | 'pipe' | 'log' | 'lock' | 'disk' | 'other';

export interface Sleeper extends KernelThread {
  readonly channel: Address;
  readonly frames: readonly Frame[];
  /** The frame that called `sleep`. */
  readonly caller: Frame;
  readonly reason: WaitReason;
}

const SLEEP_WORKINGS = /^(swtch|sched|sleep)(\.|\d*$)/;
const INPUT_CODE = /^(console|kbd|keyboard|uart|tty)|getch|getkey|readkey/i;
const WAITS_FOR_SIGNAL = /pause|sig/;
const NOT_ASLEEP = ['RUNNABLE', 'RUNNING', 'EMBRYO', 'ZOMBIE'];

/** How many of the innermost frames are `sleep` and what it has called. */
export function countSleepFrames(frames: readonly Frame[]): number {
  return frames.findLastIndex(({ name, user }) => !user && SLEEP_WORKINGS.test(name)) + 1;
}

/** Whether a thread's system call is in the code of the keyboard, the serial port or the console. */
export function readsInput(frames: readonly Frame[]): boolean {
  return frames.some(
    ({ name, source, user }) =>
      !user &&
      !/write|intr|put/.test(name) &&
      (INPUT_CODE.test(name) ||
        (/read/.test(name) && INPUT_CODE.test(basename(source?.file ?? '')))),
  );
}

function reasonFor(
  guest: Guest,
  { process, channel, frames, caller }: Omit<Sleeper, 'reason'>,
  handlers: InputHandlers,
): WaitReason {
  const isIn = (pattern: RegExp): boolean =>
    frames.some(({ name, user }) => !user && pattern.test(name));
  if (takesLock(caller.name)) return 'lock';
  if (readsInput(frames) || (handlers.maySignal && isIn(WAITS_FOR_SIGNAL))) return 'input';
  if (channel === guest.symbols.kernel?.symbols.named('ticks')?.address) return 'clock';
  if (isIn(/^sys_sleep$/)) return 'clock';
  if (channel === process.address && isIn(/wait/)) return 'child';
  if (handlers.mayWake(channel)) return 'input';
  if (isIn(/^pipe_?(read|write)/)) return 'pipe';
  if (isIn(/^begin_(op|trans)$/)) return 'log';
  return /^(ide|virtio_disk)\./.test(basename(caller.source?.file ?? '')) ? 'disk' : 'other';
}

/** A fork's own states, such as BLOCKED, count as sleep. Undefined as for `kernelThreads`. */
export function sleepers(guest: Guest): Sleeper[] | undefined {
  const handlers = readInputHandlers(guest);
  return kernelThreads(guest)?.flatMap((thread) => {
    if (thread.cpu || NOT_ASLEEP.includes(thread.process.state)) return [];
    const frames = stackOf(guest, thread);
    const caller = frames.at(countSleepFrames(frames));
    if (!caller) return [];
    const sleeper = { ...thread, channel: thread.process.field('chan') ?? 0, frames, caller };
    return { ...sleeper, reason: reasonFor(guest, sleeper, handlers) };
  });
}

/** As in `&pipe->nread`, `&log` or a bare address. Pointers in `frames` can name the heap. */
export function nameChannel(
  guest: Guest,
  sleeper: Sleeper,
  channel: Address = sleeper.channel,
): string {
  if (channel === sleeper.process.address) return `the struct proc of pid ${sleeper.process.pid}`;
  const paths = pathsFrom(guest, sleeper, sleeper.frames, channel);
  const path = paths.find(
    ({ address, type }) => address === channel && resolve(type).kind !== 'array',
  );
  return path ? `&${path.name}` : formatAddress(channel, guest.architecture);
}

/** A sentence that names the processes that wait for a key, if any do. */
export function describeReaders(guest: Guest): string | undefined {
  const readers = sleepers(guest)?.filter(({ reason }) => reason === 'input') ?? [];
  if (readers.length === 0) return undefined;
  const names = listOf(readers.map(({ process }) => describeProcess(process)));
  return `${names} ${readers.length > 1 ? 'are' : 'is'} waiting for input.`;
}

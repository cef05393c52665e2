/** The functions with which xv6 sleeps and wakes, and those that run beside them. */

import type { Address, Cpu } from '../../../emulator';
import { EvaluationError, numberOf } from '../../symbols';
import { FrameScope } from '../frame-scope';
import type { Guest } from '../guest';
import type { Frame } from '../stack';
import type { Thread } from '../threads';

const WAKERS = /^(wake|notify)/;
/** What these read is no part of the condition that a sleeper tests. */
const PLUMBING =
  /^(acquire|release|holding|(push|pop)_?(cli|off)|getcallerpcs|my(cpu|proc|thread)|cpu(id|num)|lapicid|sched|swtch|sleep|yield|wake\w*|trap|alltraps|syscall|(arg|fetch)(int|ptr|str|fd)|cprintf)(\.|$)/;

/** The names of functions that detectors put breakpoints on. */
export const WaitFunction = {
  wakeup: 'wakeup',
  acquire: 'acquire',
  release: 'release',
  beginOperation: 'begin_op',
  endOperation: 'end_op',
  acknowledgeInterrupt: 'lapiceoi',
} as const;

export function isWaitPlumbing(name: string): boolean {
  return PLUMBING.test(name);
}

/** Older kernels read their current process from here with no call, and the scheduler changes it. */
export function isPerCpuData({ symbols }: Guest, address: Address): boolean {
  return symbols.kernel?.symbols.at(address)?.name === 'cpus';
}

/** How many of the innermost frames are `wakeup` or its like, and what that has called. */
export function countWakeFrames(frames: readonly Frame[]): number {
  const trapped = frames.findIndex(({ trap }, index) => index > 0 && trap);
  const own = trapped < 0 ? frames : frames.slice(0, trapped);
  return own.findLastIndex(({ name }) => WAKERS.test(name)) + 1;
}

/** The channel that a thread within `wakeup` is waking, unless it has been optimised away. */
export function channelWoken(
  guest: Guest,
  thread: Thread,
  frames: readonly Frame[],
): Address | undefined {
  const frame = frames[countWakeFrames(frames) - 1];
  const scope = new FrameScope(guest, thread, frame);
  const parameter = /^wake_?up/.test(frame.name) ? scope.names.parameters.at(0) : undefined;
  try {
    return parameter && Number(numberOf(scope.resolve(parameter.binding), scope));
  } catch (error) {
    if (error instanceof EvaluationError) return undefined;
    throw error;
  }
}

/** For a CPU at the first instruction of a function. */
export function firstArgument(guest: Guest, cpu: Cpu): Address {
  return Number(guest.architecture.argument(cpu, guest.spaceOn(cpu), 0) ?? 0);
}

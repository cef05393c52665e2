/** The functions with which xv6 takes and releases locks, and how others use them. */

import type { Address } from '../../../emulator';
import type { MachineInstruction } from '../../arch';
import type { Image } from '../../symbols';
import type { Frame } from '../stack';
import type { Lock } from './lock';

const PRIMITIVES = /^holding(sleep)?$|^(push|pop)cli$|^init(sleep)?lock$/;
const TAKERS = /^(acquire(sleep)?|ilock|bget|bread)$/;
const RELEASERS = /^(release(sleep)?|iunlock(put)?|brelse)$/;
/** Before there were sleep locks, the last two did their own waiting. */
const SLEEP_LOCK_WAITERS = ['acquiresleep', 'ilock', 'bget'];

/** Whether a function returns with a lock held, because that is what it is for. */
export function takesLock(name: string): boolean {
  return TAKERS.test(name);
}

export function releasesLock(name: string): boolean {
  return RELEASERS.test(name);
}

/** Whether it is held across a context switch, and so released by another thread than took it. */
export function isSchedulerLock({ name }: Lock): boolean {
  return name === 'ptable.lock';
}

/** The frames up to the first trap: those of the code that is running, not of what it interrupted. */
export function untilTrap(frames: readonly Frame[]): readonly Frame[] {
  const trapped = frames.findIndex(({ trap }, index) => index > 0 && trap);
  return trapped < 0 ? frames : frames.slice(0, trapped);
}

/** How many of the innermost frames are the workings of locks, or were called by those. */
export function countLockFrames(frames: readonly Frame[]): number {
  const isWorking = ({ name }: Frame): boolean =>
    PRIMITIVES.test(name) || takesLock(name) || releasesLock(name);
  const own = untilTrap(frames);
  const first = own.findIndex(isWorking);
  const caller = own.findIndex((frame, index) => index > first && !isWorking(frame));
  return first < 0 || caller < 0 ? 0 : caller;
}

/** The function that an instruction calls or jumps to the start of, without the compiler's suffix. */
function targetOf(image: Image, instruction: MachineInstruction): string | undefined {
  const target = 'target' in instruction ? instruction.target : undefined;
  const symbol = target === undefined ? undefined : image.symbols.at(target);
  return symbol?.start === target ? symbol?.name.split('.')[0] : undefined;
}

/** The calls that the compiled function around an address makes, tail calls among them. */
export function callsIn(image: Image, address: Address): (MachineInstruction & { name: string })[] {
  return [...(image.flowGraphAt(address)?.instructions.values() ?? [])].flatMap((instruction) => {
    const name = targetOf(image, instruction);
    return name === undefined ? [] : { ...instruction, name };
  });
}

/** What a frame has called. That is not the next frame's name, if it went on by a tail call. */
export function calleeOf(frames: readonly Frame[], index: number): string | undefined {
  const [callee, { image, address, pc, cfa }] = [frames[index - 1], frames[index]];
  if (index === 0) return undefined;
  const calls = image && callee.cfa !== cfa ? callsIn(image, address) : [];
  return calls.find(({ next }) => next === pc)?.name ?? callee.name;
}

/** The calls of `sleep` with which processes wait for sleep locks. Reads no DWARF. */
export function sleepLockWaits(kernel: Image): MachineInstruction[] {
  return SLEEP_LOCK_WAITERS.flatMap((name) => kernel.symbols.named(name) ?? [])
    .slice(0, kernel.symbols.named(SLEEP_LOCK_WAITERS[0]) ? 1 : undefined)
    .flatMap(({ address }) => callsIn(kernel, address))
    .filter(({ name }) => name === 'sleep');
}

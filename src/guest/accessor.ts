/** Says who touched some memory, looking past the helpers that only did as they were told. */

import type { Address } from '../../emulator';
import { routinesAt } from '../symbols';
import type { Guest } from './guest';
import { describePlace } from './report';
import { type Frame, machineFrames, sourceFrames, stackOf } from './stack';
import { describeThread, type Thread } from './threads';

/** Functions that touch whatever memory they are given, so that the choice was their caller's. */
const HELPERS = [
  'mem(set|move|cpy|cmp)',
  '(safe)?str[nl]?(cpy|cat|cmp|len|chr)',
  '(movs|stos|ins|outs)[bwl]',
  '(cmp)?xchg|cas',
  'copy(in|out|instr)',
];
/** The compiler's copies of a function have a suffix, as in `memset.part.0`. */
const HELPER_NAME = new RegExp(`^(${HELPERS.join('|')})(\\.|$)`);

/** How many of the innermost frames are such helpers. None, if their caller is not known. */
export function countHelpers(frames: readonly Frame[]): number {
  const caller = frames.findIndex(({ name }) => !HELPER_NAME.test(name));
  return Math.max(caller, 0);
}

/**
 * The stack of a thread that is about to touch memory in the kernel. Its top line is the one that
 * the instruction was compiled from, where a debugger shows a statement that begins there.
 */
export function stackAtAccess(guest: Guest, thread: Thread): Frame[] {
  const code = thread.cpu && guest.symbols.privilegedCodeAt(thread.cpu.programCounter);
  if (!code) return stackOf(guest, thread);
  const { image, address } = code;
  const routine = routinesAt(image, address).at(-1);
  const row = image.lines.spanAt(address)?.rows.at(-1);
  const source = row && image.scopes.isInText(routine, row) ? row : undefined;
  return stackOf(guest, thread, { address, routine, source });
}

/** The stack as it was at the instruction at `pc`, which the thread has just executed. */
function framesAt(guest: Guest, thread: Thread, pc: Address): Frame[] {
  const user = !guest.symbols.privilegedCodeAt(pc);
  const image = user ? guest.programOf(thread) : guest.symbols.privilegedCodeAt(pc)?.image;
  const own = sourceFrames({ image, address: pc, pc, registers: [], user }, guest.architecture);
  const [top, ...callers] = machineFrames(guest, thread);
  // After a call, a return or a trap, the callers are another function's.
  const stayed =
    image &&
    top.image === image &&
    image.symbols.at(top.address)?.start === image.symbols.at(pc)?.start;
  return stayed
    ? [...own, ...callers.flatMap((frame) => sourceFrames(frame, guest.architecture))]
    : own;
}

/** Says who made the access of the instruction at `pc`, which the thread has just executed. */
export function describeAccessor(guest: Guest, thread: Thread, pc: Address): string {
  return describeCaller(framesAt(guest, thread, pc), thread);
}

/** As in `fork (proc.c:270), through safestrcpy, for sh (pid 2)`. */
export function describeCaller(frames: readonly Frame[], thread: Thread): string {
  const helpers = countHelpers(frames);
  const through = helpers > 0 ? `, through ${frames[helpers - 1].name}` : '';
  return `${describePlace(frames[helpers])}${through}, for ${describeThread(thread)}`;
}

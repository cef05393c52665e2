/** The two ends of a system call: the stub in a program, and the handler in the kernel. */

import { bodyOf, type Site } from '../symbols';
import type { Guest } from './guest';
import type { Frame, MachineFrame } from './stack';

const HANDLER_PREFIX = 'sys_';
const STUB_INSTRUCTIONS = 4;

/** One of the few lines of assembly, such as `write` in usys.S, that only make a system call. */
export function isSystemCallStub({ image, address, user }: MachineFrame): boolean {
  if (!user || !image || image.scopes.chainAt(address).length > 0) return false;
  let at = image.symbols.at(address)?.start ?? address;
  for (let count = 0; count < STUB_INSTRUCTIONS; count++) {
    const instruction = image.instructionAt(at);
    if (instruction?.kind !== 'other') return instruction?.kind === 'trap';
    at = instruction.next;
  }
  return false;
}

export function isSystemCallHandler({ user, name }: Frame): boolean {
  return !user && name.startsWith(HANDLER_PREFIX);
}

/** Where the body of each of the kernel's handlers begins. */
export function systemCallHandlers({ symbols: { kernel } }: Guest): Site[] {
  if (!kernel) return [];
  return kernel.scopes.routines
    .filter(({ name, caller }) => name.startsWith(HANDLER_PREFIX) && !caller)
    .map((routine) => bodyOf(kernel, routine));
}

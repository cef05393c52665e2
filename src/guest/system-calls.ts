/** The two ends of a system call: the stub in a program, and the handler in the kernel. */

import { bodyOf, type Image, type Site } from '../symbols';
import type { Guest } from './guest';
import type { Frame, MachineFrame } from './stack';

const HANDLER_PREFIX = 'sys_';
const MACRO_PREFIX = 'SYS_';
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

export const handlerNameOf = (call: string): string => HANDLER_PREFIX + call;
export const macroNameOf = (call: string): string => MACRO_PREFIX + call;

/** The name of the stub that a frame is in, if the number is its own, or else that in syscall.h. */
export function nameOfSystemCall(
  kernel: Image,
  frame: MachineFrame,
  number: number,
): string | undefined {
  const { image, address } = frame;
  const stub = isSystemCallStub(frame) ? image?.symbols.at(address) : undefined;
  const code = stub && image?.codeAt(stub.start).subarray(0, address - stub.start);
  if (code && kernel.architecture.hasConstant(code, number)) return stub?.name;
  const [macro] =
    [...kernel.macros].find(
      ([name, { body }]) => name.startsWith(MACRO_PREFIX) && body === String(number),
    ) ?? [];
  return macro?.slice(MACRO_PREFIX.length);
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

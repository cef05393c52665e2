/** Which channels a key can wake, read from the code of the keyboard's interrupt handler. */

import type { Address } from '../../../emulator';
import type { Image } from '../../symbols';
import type { Guest } from '../guest';

const HANDLERS = ['kbdintr', 'uartintr', 'consoleintr'];
const WAKERS = /^wake/;
const SIGNALLERS = /kill|sig|ctrl_?c/i;

export interface InputHandlers {
  /** Whether one of them that calls `wakeup` has this address in its code. */
  mayWake(channel: Address): boolean;
  /** Whether a key, such as Ctrl-C, can kill a process or send it a signal. */
  readonly maySignal: boolean;
}

function calleesOf(kernel: Image, entry: Address): Address[] {
  const instructions = [...(kernel.flowGraphAt(entry)?.instructions.values() ?? [])];
  return instructions
    .flatMap((each) => ('target' in each ? (each.target ?? []) : []))
    .filter((target) => target !== entry && kernel.symbols.at(target)?.start === target);
}

export function readInputHandlers({ symbols: { kernel }, architecture }: Guest): InputHandlers {
  if (!kernel) return { mayWake: () => false, maySignal: false };
  const nameOf = (entry: Address): string => kernel.symbols.at(entry)?.name ?? '';
  const reached = new Set(HANDLERS.flatMap((name) => kernel.symbols.named(name)?.address ?? []));
  const wakers: Address[] = [];
  for (const entry of reached) {
    // Its own loop ends at the address of whatever follows the process table.
    if (WAKERS.test(nameOf(entry))) continue;
    const callees = calleesOf(kernel, entry);
    for (const callee of callees) reached.add(callee);
    if (callees.some((callee) => WAKERS.test(nameOf(callee)))) wakers.push(entry);
  }
  const codeOf = (entry: Address): Uint8Array =>
    kernel.codeAt(entry).subarray(0, kernel.symbols.at(entry)?.size);
  return {
    mayWake: (channel) => wakers.some((entry) => architecture.hasConstant(codeOf(entry), channel)),
    maySignal: [...reached].some((entry) => SIGNALLERS.test(nameOf(entry))),
  };
}

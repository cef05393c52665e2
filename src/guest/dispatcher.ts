/** The kernel's `syscall` function and its table, read from code and symbols with no DWARF. */

import type { Address } from '../../emulator';
import { type MachineInstruction, readUnsigned } from '../arch';
import type { Image } from '../symbols';
import type { Guest } from './guest';

const DISPATCHER = 'syscall';
const COMPLAINTS = /print|^panic$/;

export interface SystemCallTable {
  readonly name: string;
  /** By number. A missing entry is 0. */
  readonly handlers: readonly Address[];
}

function instructionsOfDispatcher(kernel: Image): MachineInstruction[] {
  const address = kernel.symbols.named(DISPATCHER)?.address;
  const graph = address === undefined ? undefined : kernel.flowGraphAt(address);
  return [...(graph?.instructions.values() ?? [])];
}

function hasConstant(kernel: Image, { address, next }: MachineInstruction, value: number): boolean {
  return kernel.architecture.hasConstant(kernel.codeAt(address).subarray(0, next - address), value);
}

/**
 * Instructions that the dispatcher runs only when it calls nothing from its table: those that make
 * the result -1, or else those that complain. Gives the reason if there are none.
 */
export function findRefusals(kernel: Image): Address[] | string {
  const instructions = instructionsOfDispatcher(kernel);
  if (instructions.length === 0) return `the kernel has no function ${DISPATCHER}()`;
  const graph = kernel.flowGraphAt(instructions[0].address)!;
  const reach = (from: readonly Address[]): Set<Address> => graph.reach(from, new Set());
  const dispatches = instructions
    .filter((each) => each.kind === 'call' && each.target === undefined)
    .map(({ address }) => address);
  if (dispatches.length === 0) return `${DISPATCHER}() calls nothing through a table`;

  const afterwards = reach(dispatches);
  const aside = (each: MachineInstruction): boolean =>
    !afterwards.has(each.address) && !dispatches.some((call) => reach([each.address]).has(call));
  const minusOne = kernel.architecture.addressLimit - 1;
  const fails = (each: MachineInstruction): boolean =>
    each.kind === 'other' && hasConstant(kernel, each, minusOne);
  const complains = (each: MachineInstruction): boolean =>
    each.kind === 'call' && COMPLAINTS.test(kernel.symbols.at(each.target ?? 0)?.name ?? '');
  for (const isRefusal of [fails, complains]) {
    const refusals = instructions.filter((each) => isRefusal(each) && aside(each));
    if (refusals.length > 0) return refusals.map(({ address }) => address);
  }
  return `${DISPATCHER}() neither fails nor complains when its table has no entry`;
}

/** The largest array of functions that the dispatcher uses, as it is now. */
export function readSystemCallTable(guest: Guest, kernel: Image): SystemCallTable | undefined {
  const { wordBytes } = guest.architecture;
  const instructions = instructionsOfDispatcher(kernel);
  const isUsed = (address: Address): boolean =>
    instructions.some((each) => hasConstant(kernel, each, address));
  const tables = kernel.symbols.placed
    .filter(({ kind, address }) => kind === 'object' && isUsed(address))
    .map(({ name, address, size }) => ({
      name,
      handlers: Array.from(
        { length: Math.floor(size / wordBytes) },
        (_, index) => readUnsigned(guest.kernelMemory, address + index * wordBytes, wordBytes) ?? 0,
      ),
    }));
  const isFunction = (address: Address): boolean =>
    kernel.hasCodeAt(address) && kernel.symbols.at(address)?.start === address;
  return tables
    .filter(({ handlers }) => handlers.some(isFunction))
    .filter(({ handlers }) => handlers.every((each) => each === 0 || isFunction(each)))
    .sort((a, b) => b.handlers.length - a.handlers.length)
    .at(0);
}

import type { Address } from '../../emulator';
import {
  type Image,
  isRecord,
  type Member,
  membersOf,
  Names,
  NO_FRAME,
  resolve,
  sizeOf,
  type Type,
} from '../symbols';
import type { ThreadLayout, Xv6Port } from './port';
import { requireMembers, UnknownLayout } from './struct-members';

/** An array of structs in the kernel's data. */
export interface StructArray {
  /** As the kernel sees it. */
  readonly address: Address;
  readonly length: number;
  readonly stride: number;
  readonly element: Type;
}

/** Where this kernel keeps its processes, all taken from its DWARF. */
export interface ProcessLayout {
  readonly processes: StructArray;
  readonly proc: Readonly<Record<'pid' | 'state' | 'name', Member>>;
  /** The name of each value of `state`. */
  readonly states: ReadonlyMap<number, string>;
  readonly threads: ThreadLayout;
  readonly wordBytes: number;
}

/** With where each CPU notes the process that it runs. */
export interface KernelLayout extends ProcessLayout {
  readonly cpus: StructArray;
  readonly cpu: Readonly<Record<'proc', Member>>;
}

export const PROCESS_TABLE_NAMES = ['ptable', 'proc', 'procs'];

/** Far above any real NPROC. */
const MAX_TABLE_BYTES = 4 << 20;

/** The global array of `struct tag` that is the variable `name`, or a member of it. */
function findArray(kernel: Image, tag: string, ...candidates: string[]): StructArray {
  const names = new Names({ image: kernel, address: 0 }, []);
  for (const name of candidates) {
    const variable = names.find(name)?.(NO_FRAME);
    if (variable?.location.kind !== 'memory') continue;
    for (const part of [{ type: variable.type, offset: 0 }, ...membersOf(variable.type)]) {
      const array = resolve(part.type);
      if (array.kind !== 'array' || !array.length) continue;
      const element = resolve(array.element);
      const plausible = sizeOf(element) > 0 && sizeOf(array) <= MAX_TABLE_BYTES;
      if (!isRecord(element) || element.tag !== tag || !plausible) continue;
      const address = variable.location.address + part.offset;
      return { address, length: array.length, stride: element.size, element };
    }
  }
  throw new UnknownLayout(`it has no array of struct ${tag} in "${candidates[0]}"`);
}

export function findCpus(kernel: Image): StructArray {
  return findArray(kernel, 'cpu', 'cpus');
}

export function findProcesses(kernel: Image): StructArray {
  return findArray(kernel, 'proc', ...PROCESS_TABLE_NAMES);
}

export function readKernelLayout(kernel: Image | undefined, port: Xv6Port): KernelLayout {
  if (!kernel?.hasDebugInfo) throw new UnknownLayout('it has no debug information');
  const layout = readProcessLayout(kernel, port, findProcesses(kernel));
  const cpus = findCpus(kernel);
  return { ...layout, cpus, cpu: requireMembers(cpus.element, 'cpu', ['proc']) };
}

export function readProcessLayout(
  kernel: Image,
  port: Xv6Port,
  processes: StructArray,
): ProcessLayout {
  const cpus = findCpus(kernel);
  const proc = requireMembers(processes.element, 'proc', ['pid', 'state', 'name']);
  const threads = port.threadLayout(processes.element, cpus.element);

  // Some forks make `state` an int, to change it atomically. The enum is then found by a value.
  const state = resolve(proc.state.type);
  const enumeration = state.kind === 'enum' ? state : kernel.declarations.enumWith('RUNNABLE');
  const stock = ['UNUSED', 'EMBRYO', 'SLEEPING', 'RUNNABLE', 'RUNNING', 'ZOMBIE'];
  const states = enumeration?.enumerators ?? new Map(stock.map((name, value) => [name, value]));
  return {
    processes,
    proc,
    states: new Map([...states].map(([name, value]) => [value, name])),
    threads,
    wordBytes: port.architecture.wordBytes,
  };
}

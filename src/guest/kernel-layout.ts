import { UserError } from '../user-error';
import {
  type Image,
  isRecord,
  type Member,
  memberOf,
  membersOf,
  Names,
  Reg,
  REGISTER_NAMES,
  resolve,
  sizeOf,
  type Type,
} from '../symbols';

/** An array of structs in the kernel's data. */
export interface Table {
  /** As the kernel sees it. */
  readonly address: number;
  readonly length: number;
  readonly stride: number;
  readonly element: Type;
}

/** Where this kernel keeps its processes, all taken from its DWARF. */
export interface KernelLayout {
  readonly processes: Table;
  readonly proc: Readonly<Record<(typeof PROC_FIELDS)[number], Member>>;
  /** The name of each value of `state`. */
  readonly states: ReadonlyMap<number, string>;
  readonly cpus: Table;
  readonly cpu: Readonly<Record<(typeof CPU_FIELDS)[number], Member>>;
  /** The offset in `struct context` of each register, by DWARF's number. */
  readonly contextRegisters: ReadonlyMap<number, number>;
  readonly contextSize: number;
  readonly trapFrameSize: number;
}

const PROC_FIELDS = ['pid', 'state', 'name', 'pgdir', 'kstack', 'tf', 'context'] as const;
const CPU_FIELDS = ['proc', 'scheduler'] as const;
/** Far above any real NPROC. */
const MAX_TABLE_BYTES = 4 << 20;

/** Its message says what is missing. */
export class UnknownLayout extends UserError {}

/** The global array of `struct tag` that is the variable `name`, or a member of it. */
function findTable(kernel: Image, tag: string, ...candidates: string[]): Table {
  const names = new Names({ image: kernel, address: 0 }, []);
  const unknown = (): undefined => undefined;
  for (const name of candidates) {
    const variable = names.find(name)?.({ register: unknown, read: unknown });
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

export function findCpus(kernel: Image): Table {
  return findTable(kernel, 'cpu', 'cpus');
}

function findFields<K extends string>(
  table: Table,
  tag: string,
  names: readonly K[],
): Record<K, Member> {
  const fields = names.map((name) => {
    const member = memberOf(table.element, name);
    if (!member) throw new UnknownLayout(`its struct ${tag} has no "${name}"`);
    return [name, member];
  });
  return Object.fromEntries(fields) as Record<K, Member>;
}

function targetOf(member: Member): Type {
  const type = resolve(member.type);
  if (type.kind !== 'pointer') throw new UnknownLayout(`its "${member.name}" is not a pointer`);
  return type.target;
}

export function readKernelLayout(kernel: Image | undefined): KernelLayout {
  if (!kernel?.hasDebugInfo) throw new UnknownLayout('it has no debug information');
  const processes = findTable(kernel, 'proc', 'ptable', 'proc', 'procs');
  const cpus = findCpus(kernel);
  const proc = findFields(processes, 'proc', PROC_FIELDS);

  const context = targetOf(proc.context);
  const contextRegisters = new Map(
    REGISTER_NAMES.flatMap((name, register) => {
      const member = memberOf(context, name);
      return member ? [[register, member.offset] as const] : [];
    }),
  );
  if (!contextRegisters.has(Reg.eip)) throw new UnknownLayout('its struct context has no "eip"');

  // Some forks make `state` an int, to change it with cmpxchg. The enum is then found by a value.
  const state = resolve(proc.state.type);
  const enumeration = state.kind === 'enum' ? state : kernel.declarations.enumWith('RUNNABLE');
  const stock = ['UNUSED', 'EMBRYO', 'SLEEPING', 'RUNNABLE', 'RUNNING', 'ZOMBIE'];
  const states = enumeration?.enumerators ?? new Map(stock.map((name, value) => [name, value]));
  return {
    processes,
    proc,
    states: new Map([...states].map(([name, value]) => [value, name])),
    cpus,
    cpu: findFields(cpus, 'cpu', CPU_FIELDS),
    contextRegisters,
    contextSize: sizeOf(context),
    trapFrameSize: sizeOf(targetOf(proc.tf)),
  };
}

/** Names the kernel's data by its address, as C would: `ptable.proc[3].state`. It reads DWARF. */

import type { Address } from '../../emulator';
import {
  EvaluationError,
  type Image,
  isRecord,
  membersOf,
  type NamedBinding,
  Names,
  NO_FRAME,
  numberOf,
  resolve,
  sizeOf,
  type Type,
  type Value,
  VOID,
} from '../symbols';
import { FrameScope, namesAt } from './frame-scope';
import type { Guest } from './guest';
import type { Frame } from './stack';
import type { Thread } from './threads';

/** A variable, or a member or an element of one. */
export interface DataPath {
  /** As in `ptable.proc[3].state`, or `pipe->nread` for a member of a `struct pipe` from kalloc. */
  readonly name: string;
  /** The same for every slot of a table, as in `ptable.proc[].state`. */
  readonly anySlot: string;
  /** The last name in the path, as in `state`. */
  readonly member: string;
  /** Where it begins, as the kernel sees it. */
  readonly address: Address;
  /** It is `void` for a symbol that DWARF does not describe. */
  readonly type: Type;
}

/** As in `proc`, for a struct or union. */
export function tagOf(aliased: Type): string | undefined {
  const type = resolve(aliased);
  return isRecord(type) ? type.tag : undefined;
}

function contains(start: Address, type: Type, address: Address): boolean {
  return start <= address && address < start + sizeOf(type);
}

function partOf(whole: DataPath, address: Address, dot: string): DataPath | undefined {
  const type = resolve(whole.type);
  if (type.kind === 'array') {
    const stride = sizeOf(type.element);
    if (stride === 0) return undefined;
    const index = Math.floor((address - whole.address) / stride);
    return {
      name: `${whole.name}[${index}]`,
      anySlot: `${whole.anySlot}[]`,
      member: whole.member,
      address: whole.address + index * stride,
      type: type.element,
    };
  }
  const part = membersOf(type).find((each) =>
    contains(whole.address + each.offset, each.type, address),
  );
  return (
    part && {
      name: whole.name + dot + part.name,
      anySlot: whole.anySlot + dot + part.name,
      member: part.name,
      address: whole.address + part.offset,
      type: part.type,
    }
  );
}

function descend(whole: DataPath, address: Address, dot = '.'): DataPath[] {
  const part = partOf(whole, address, dot);
  return part ? [whole, ...descend(part, address)] : [whole];
}

function rootPath(name: string, address: Address, type: Type): DataPath {
  return { name, anySlot: name, member: name, address, type };
}

/** Undefined for what cannot be worked out here, such as a variable that was optimised out. */
function ifKnown<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof EvaluationError) return undefined;
    throw error;
  }
}

/** A function's static has a symbol such as `first.0` from gcc, and `forkret.first` from clang. */
function variableOfSymbol(image: Image, symbol: string, start: Address): DataPath {
  const name = symbol.split('.').findLast((word) => !/^\d+$/.test(word)) ?? symbol;
  for (const routine of [undefined, ...image.scopes.routines]) {
    const binding = new Names({ image, address: routine?.start ?? 0, routine }, []).find(name);
    const value = ifKnown(() => binding?.(NO_FRAME));
    if (value?.location.kind === 'memory' && value.location.address === start) {
      return rootPath(name, start, value.type);
    }
  }
  return rootPath(name, start, VOID);
}

const variables = new WeakMap<object, DataPath>();

/**
 * The static variable at a kernel address, and then ever smaller parts of it, down to a scalar.
 * Empty for any other address.
 */
export function pathsTo({ symbols: { kernel } }: Guest, address: Address): DataPath[] {
  const symbol = kernel?.symbols.at(address);
  if (!kernel || !symbol || symbol.kind === 'function') return [];
  const variable = variables.get(symbol) ?? variableOfSymbol(kernel, symbol.name, symbol.start);
  variables.set(symbol, variable);
  return descend(variable, address);
}

function structBehind(scope: FrameScope, value: Value): DataPath | undefined {
  const pointer = resolve(value.type);
  const target = pointer.kind === 'pointer' ? resolve(pointer.target) : undefined;
  if (!target || !isRecord(target)) return undefined;
  return rootPath(target.tag ?? 'struct', Number(numberOf(value, scope)), target);
}

/** An optimiser loses track of arguments, though they still lie where the caller pushed them. */
function structsInSight(guest: Guest, thread: Thread, frame: Frame): DataPath[] {
  const scope = new FrameScope(guest, thread, frame);
  const valuesOf = (bindings: readonly NamedBinding[]): Value[] =>
    bindings.flatMap(({ binding }) => ifKnown(() => scope.resolve(binding)) ?? []);
  const atEntry = namesAt(guest, { ...frame, address: frame.routine?.start ?? frame.address });
  return [
    ...valuesOf([...scope.names.parameters, ...scope.names.locals]),
    ...valuesOf(atEntry.parameters).filter(({ location }) => location.kind === 'memory'),
  ].flatMap((value) => ifKnown(() => structBehind(scope, value)) ?? []);
}

/**
 * As `pathsTo`, but memory from kalloc is named too, after the largest struct around the address
 * that a variable of these frames points to.
 */
export function pathsFrom(
  guest: Guest,
  thread: Thread,
  frames: readonly Frame[],
  address: Address,
): DataPath[] {
  const paths = pathsTo(guest, address);
  if (paths.length > 0) return paths;
  const [largest] = frames
    .filter(({ user }) => !user)
    .flatMap((frame) => structsInSight(guest, thread, frame))
    .filter((struct) => contains(struct.address, struct.type, address))
    .sort((a, b) => sizeOf(b.type) - sizeOf(a.type));
  return largest ? descend(largest, address, '->') : [];
}

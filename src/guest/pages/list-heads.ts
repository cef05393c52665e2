/** Finds in DWARF the variables from which a kernel's free pages may hang. */

import type { Address } from '../../../emulator';
import {
  type Image,
  isRecord,
  membersOf,
  Names,
  NO_FRAME,
  resolve,
  type Routine,
  sizeOf,
  type Type,
} from '../../symbols';

/** Far above any number of CPUs. A longer array is no set of lists. */
const MAX_HEADS = 64;
/** An array of this many list nodes has one for each page, in place of a link inside the page. */
const MIN_DESCRIPTORS = 1024;
/** An allocator keeps no more than this of its own in a free page. */
export const MAX_NODE_BYTES = 32;
const OTHER_END = /tail|last|prev/i;
const UNTYPED_HEAD = /free_?list|head/i;

/** One variable, or the same member in each element of an array, as in `kmem[].freelist`. */
export interface HeadFamily {
  /** As the kernel sees them. */
  readonly addresses: readonly Address[];
  /** Where in a node the pointer to the next one is. */
  readonly linkOffset: number;
  /** Present if the nodes are not the pages, but an array that is indexed by page number. */
  readonly descriptors?: { readonly address: Address; readonly stride: number };
}

export interface AllocatorVariables {
  readonly families: readonly HeadFamily[];
  /** Plain pointers, one of which may mark where the pages begin that were never handed out. */
  readonly cursors: readonly Address[];
}

interface Variable {
  readonly name: string;
  readonly type: Type;
  readonly addresses: readonly Address[];
}

/** The variable's scalars and long arrays. */
function partsOf(variable: Variable): Variable[] {
  const { name, addresses } = variable;
  const type = resolve(variable.type);
  // In older revisions a `struct cpu` points to itself, so a lock's holder would pass for a list.
  if (isRecord(type) && type.tag === 'spinlock') return [];
  if (isRecord(type)) {
    return membersOf(type).flatMap((member) =>
      partsOf({
        name: `${name}.${member.name}`,
        type: member.type,
        addresses: addresses.map((address) => address + member.offset),
      }),
    );
  }
  if (type.kind !== 'array' || !type.length || type.length * addresses.length > MAX_HEADS)
    return [variable];
  const offsets = Array.from({ length: type.length }, (_, index) => index * sizeOf(type.element));
  const elements = addresses.flatMap((address) => offsets.map((offset) => address + offset));
  return partsOf({ name, type: type.element, addresses: elements });
}

function targetOf(type: Type): Type | undefined {
  const pointer = resolve(type);
  return pointer.kind === 'pointer' ? resolve(pointer.target) : undefined;
}

function tagOf(type: Type | undefined): string | undefined {
  const resolved = type && resolve(type);
  return resolved && isRecord(resolved) ? resolved.tag : undefined;
}

/** Undefined unless the type is a struct that points to another of its kind. */
function linkOffsetIn(node: Type): number | undefined {
  const tag = tagOf(node);
  const links = membersOf(node).filter(({ type }) => tag && tagOf(targetOf(type)) === tag);
  return links.find(({ name }) => !OTHER_END.test(name))?.offset;
}

function findDescriptors(node: Type, variables: readonly Variable[]): HeadFamily['descriptors'] {
  for (const { type, addresses } of variables) {
    const array = resolve(type);
    if (array.kind !== 'array' || (array.length ?? 0) < MIN_DESCRIPTORS) continue;
    if (tagOf(node) && tagOf(array.element) === tagOf(node))
      return { address: addresses[0], stride: sizeOf(node) };
  }
  return undefined;
}

/** A list of free inodes is too, but its nodes are more than links. */
function isNamedForFreeing({ name, type }: Variable): boolean {
  const node = targetOf(type);
  return /free/i.test(name) && node !== undefined && sizeOf(node) <= MAX_NODE_BYTES;
}

/** They are those of `kfree`'s own file, and any that are named for it, as `cpus[].freelist` is. */
export function findAllocatorVariables(kernel: Image, kfree: Routine): AllocatorVariables {
  const { unit } = kfree.entry;
  const { globals } = new Names({ image: kernel, address: kfree.start, routine: kfree }, []);
  const variables = globals.flatMap(({ name, binding }) => {
    const { type, location } = binding(NO_FRAME);
    if (location.kind !== 'memory' || !kernel.symbols.at(location.address)) return [];
    const isOwn = kernel.declarations.variable(name, unit)?.unit === unit;
    const parts = partsOf({ name, type, addresses: [location.address] });
    return isOwn ? parts : parts.filter(isNamedForFreeing);
  });

  const families: HeadFamily[] = [];
  const cursors: Address[] = [];
  for (const { name, type, addresses } of variables) {
    const node = targetOf(type);
    if (!node || OTHER_END.test(name)) continue;
    const isPlain = sizeOf(node) === 1 || targetOf(node) !== undefined;
    const linkOffset = isPlain && UNTYPED_HEAD.test(name) ? 0 : linkOffsetIn(node);
    if (linkOffset !== undefined)
      families.push({ addresses, linkOffset, descriptors: findDescriptors(node, variables) });
    else if (isPlain) cursors.push(...addresses);
  }
  return { families, cursors };
}

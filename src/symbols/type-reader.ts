import { type Architecture, wrapAddress } from '../arch';
import { FormatError } from '../formats/byte-reader';
import { At, Tag } from '../formats/dwarf/constants';
import type { Entry } from '../formats/dwarf/entries';
import { compute } from '../formats/dwarf/evaluator';
import {
  type EnumType,
  INT,
  MAX_LENGTH,
  type Member,
  pointerTo,
  type RecordType,
  sizeOf,
  type Type,
  VOID,
} from './types';
import { NO_FRAME } from './unwind';

const Encoding = { boolean: 2, float: 4, signed: 5, signedChar: 6, unsignedChar: 8 };
const QUALIFIERS: Partial<Record<number, string>> = {
  [Tag.constType]: 'const',
  [Tag.volatileType]: 'volatile',
  [Tag.restrictType]: 'restrict',
  [Tag.atomicType]: '_Atomic',
};
const MAX_DEPTH = 64;
const MAX_SCALAR_BYTES = 16;

/** Works out an attribute of an array's subrange that is only known at run time. */
export type BoundReader = (range: Entry, attribute: number) => bigint | undefined;

/**
 * Turns entries into types. A record's members are read on first use. C can refer back to a type
 * only through a record, so all else is finite, and can be followed without a guard against loops.
 */
export class TypeReader {
  private readonly known = new Map<Entry, Type>();

  /** `findDefinition` finds, in any unit, the record that a declaration stands for. */
  constructor(
    private readonly architecture: Architecture,
    private readonly findDefinition: (declaration: Entry) => Entry | undefined,
  ) {}

  /** The type of a variable, a member or a function's result. */
  typeOf(entry: Entry, depth = 0, bounds?: BoundReader): Type {
    const target = entry.owner(At.type).reference(At.type);
    return target ? this.read(target, depth + 1, bounds) : VOID;
  }

  /** With `bounds`, variable-length arrays have the lengths that they have in one frame. */
  read(entry: Entry, depth = 0, bounds?: BoundReader): Type {
    if (depth > MAX_DEPTH) throw new FormatError('a type is defined in terms of itself');
    if (bounds && isVariablyModified(entry)) return this.build(entry, depth, bounds);
    const type = this.known.get(entry) ?? this.build(entry, depth);
    this.known.set(entry, type);
    return type;
  }

  private build(entry: Entry, depth: number, bounds?: BoundReader): Type {
    const target = (): Type => this.typeOf(entry, depth, bounds);
    const qualifier = QUALIFIERS[entry.tag];
    if (qualifier) return { kind: 'qualifier', name: qualifier, target: target() };
    switch (entry.tag) {
      case Tag.baseType:
        return baseType(entry, this.architecture);
      case Tag.enumerationType:
        return enumType(entry);
      case Tag.typedef:
        return { kind: 'typedef', name: entry.name ?? '?', target: target() };
      case Tag.pointerType:
        return pointerTo(target(), this.architecture.wordBytes);
      case Tag.arrayType:
        return childrenOf(entry, Tag.subrangeType).reduceRight<Type>(
          (element, range) => ({ kind: 'array', element, length: lengthOf(range, bounds) }),
          target(),
        );
      case Tag.structureType:
      case Tag.unionType:
        return this.record((entry.has(At.declaration) && this.findDefinition(entry)) || entry);
      case Tag.subprogram:
      case Tag.subroutineType:
        return {
          kind: 'function',
          result: target(),
          parameters: childrenOf(entry, Tag.formalParameter).map((p) => this.typeOf(p, depth)),
          variadic: childrenOf(entry, Tag.unspecifiedParameters).length > 0,
        };
      default:
        return VOID;
    }
  }

  private record(entry: Entry): RecordType {
    let members: Member[] | undefined;
    const read = (): Member[] => childrenOf(entry, Tag.member).map((child) => this.member(child));
    return {
      kind: entry.tag === Tag.unionType ? 'union' : 'struct',
      tag: entry.name,
      size: count(entry, At.byteSize) ?? 0,
      get members() {
        return entry.has(At.declaration) ? undefined : (members ??= read());
      },
    };
  }

  private member(entry: Entry): Member {
    const { name } = entry;
    const type = this.typeOf(entry);
    const offset = memberOffset(entry);
    const size = count(entry, At.bitSize);
    if (size === undefined) return { name, type, offset };
    // Before DWARF 4, a field's place counts from the most significant bit of its container.
    const container = 8 * (count(entry, At.byteSize) ?? sizeOf(type));
    const bit =
      count(entry, At.dataBitOffset) ??
      8 * offset + container - size - (entry.number(At.bitOffset) ?? container - size);
    if (bit < 0 || size > 64) throw new FormatError('a bit field lies outside its struct');
    return { name, type, offset: Math.floor(bit / 8), bits: { offset: bit % 8, size } };
  }
}

function childrenOf(entry: Entry, tag: number): Entry[] {
  return entry.children.filter((child) => child.tag === tag);
}

function count(entry: Entry, name: number): number | undefined {
  const value = entry.number(name);
  return value !== undefined && value >= 0 && value < MAX_LENGTH ? value : undefined;
}

function scalarSize(entry: Entry): number {
  const size = count(entry, At.byteSize) ?? INT.size;
  if (size === 0 || size > MAX_SCALAR_BYTES) throw new FormatError(`a number has ${size} bytes`);
  return size;
}

function isComputed(range: Entry, name: number): boolean {
  return range.has(name) && range.number(name) === undefined;
}

/** C's term for a variable-length array, and for a pointer to one or an array of them. */
function isVariablyModified(entry: Entry, depth = 0): boolean {
  const ranges = entry.tag === Tag.arrayType ? childrenOf(entry, Tag.subrangeType) : [];
  if (ranges.some((range) => isComputed(range, At.count) || isComputed(range, At.upperBound))) {
    return true;
  }
  const target = entry.owner(At.type).reference(At.type);
  return target !== undefined && depth < MAX_DEPTH && isVariablyModified(target, depth + 1);
}

function lengthOf(range: Entry, bounds?: BoundReader): number | undefined {
  const bound = (name: number): bigint | number | undefined =>
    isComputed(range, name) ? bounds?.(range, name) : count(range, name);
  const length = bound(At.count);
  if (length !== undefined) return Number(length);
  const last = bound(At.upperBound);
  // The last index of an empty array is -1, which is stored as the highest unsigned number.
  return last === undefined ? undefined : wrapAddress(Number(last) + 1, range.unit.addressSize);
}

function memberOffset(member: Entry): number {
  const attribute = member.attributes.get(At.dataMemberLocation);
  if (attribute?.kind !== 'block') return count(member, At.dataMemberLocation) ?? 0;
  return Number(compute(attribute.value, member.unit.addressSize, NO_FRAME, [0n]) ?? 0);
}

function baseType(entry: Entry, { longDouble }: Architecture): Type {
  const name = entry.name ?? '?';
  const size = scalarSize(entry);
  const encoding = entry.number(At.encoding);
  if (encoding === Encoding.float) {
    return { kind: 'float', name, size, format: size === 4 || size === 8 ? undefined : longDouble };
  }
  const signed = encoding === Encoding.signed || encoding === Encoding.signedChar;
  const character = encoding === Encoding.signedChar || encoding === Encoding.unsignedChar;
  const style = encoding === Encoding.boolean ? 'boolean' : character ? 'character' : undefined;
  return { kind: 'integer', name, size, signed, style };
}

function enumType(entry: Entry): EnumType {
  const enumerators = new Map(
    childrenOf(entry, Tag.enumerator).map((child) => [
      child.name ?? '?',
      child.number(At.constValue) ?? 0,
    ]),
  );
  const signed = [...enumerators.values()].some((value) => value < 0);
  return { kind: 'enum', tag: entry.name, size: scalarSize(entry), signed, enumerators };
}

import type { FloatEncoding } from '../arch';

/** C types. Qualifiers and typedefs are aliases, which `resolve` sees through. */
export type Type =
  | VoidType
  | IntegerType
  | FloatType
  | EnumType
  | PointerType
  | ArrayType
  | RecordType
  | FunctionType
  | AliasType;

export type ResolvedType = Exclude<Type, AliasType>;

export interface VoidType {
  readonly kind: 'void';
}

export interface IntegerType {
  readonly kind: 'integer';
  readonly name: string;
  readonly size: number;
  readonly signed: boolean;
  readonly style?: 'character' | 'boolean' | 'address';
  /** For a register that is a set of flags: its value in words. */
  readonly describeFlags?: (value: bigint) => string;
}

export interface FloatType {
  readonly kind: 'float';
  readonly name: string;
  readonly size: number;
  /** Absent for `float` and `double`, which are the same on every machine. */
  readonly format?: FloatEncoding;
}

export interface EnumType {
  readonly kind: 'enum';
  readonly tag?: string;
  readonly size: number;
  readonly signed: boolean;
  readonly enumerators: ReadonlyMap<string, number>;
}

export interface PointerType {
  readonly kind: 'pointer';
  readonly size: number;
  readonly target: Type;
}

export interface ArrayType {
  readonly kind: 'array';
  readonly element: Type;
  /** Absent for `int a[]`, and for a variable length that was optimised out. */
  readonly length?: number;
}

export interface RecordType {
  readonly kind: 'struct' | 'union';
  readonly tag?: string;
  readonly size: number;
  /** Absent for one that is only declared. */
  readonly members?: readonly Member[];
}

export interface Member {
  /** Absent for an anonymous struct or union. */
  readonly name?: string;
  readonly type: Type;
  readonly offset: number;
  readonly bits?: BitField;
}

/** `offset` counts from the least significant bit of the first byte, and is below 8. */
export interface BitField {
  readonly offset: number;
  readonly size: number;
}

export interface FunctionType {
  readonly kind: 'function';
  readonly result: Type;
  readonly parameters: readonly Type[];
  readonly variadic: boolean;
}

export interface AliasType {
  readonly kind: 'typedef' | 'qualifier';
  readonly name: string;
  readonly target: Type;
}

export function integerType(name: string, size: number, signed: boolean): IntegerType {
  return { kind: 'integer', name, size, signed, style: size === 1 ? 'character' : undefined };
}

export const VOID: VoidType = { kind: 'void' };
export const CHAR = integerType('char', 1, true);
export const INT = integerType('int', 4, true);
export const UNSIGNED = integerType('unsigned int', 4, false);
export const LONG_LONG = integerType('long long', 8, true);
export const UNSIGNED_LONG_LONG = integerType('unsigned long long', 8, false);
export const DOUBLE: FloatType = { kind: 'float', name: 'double', size: 8 };
export const CODE: FunctionType = {
  kind: 'function',
  result: VOID,
  parameters: [],
  variadic: false,
};

/** No real array or struct is as large as this, in elements or in bytes. */
export const MAX_LENGTH = 2 ** 32;

/** The integer that fills a register, which is also the type of a size or a distance. */
export function wordType(wordBytes: number, signed: boolean): IntegerType {
  if (wordBytes === INT.size) return signed ? INT : UNSIGNED;
  return integerType(signed ? 'long' : 'unsigned long', wordBytes, signed);
}

export function pointerTo(target: Type, wordBytes: number): PointerType {
  return { kind: 'pointer', size: wordBytes, target };
}

export function resolve(type: Type): ResolvedType {
  return isAlias(type) ? resolve(type.target) : type;
}

function isAlias(type: Type): type is AliasType {
  return type.kind === 'typedef' || type.kind === 'qualifier';
}

export function isRecord(type: Type): type is RecordType {
  return type.kind === 'struct' || type.kind === 'union';
}

/** As in GNU C, `void` and functions have size 1. */
export function sizeOf(aliased: Type): number {
  const type = resolve(aliased);
  if (type.kind === 'array') return (type.length ?? 0) * sizeOf(type.element);
  return 'size' in type ? type.size : 1;
}

/** The members by name, with those of anonymous structs and unions in their place. */
export function membersOf(aliased: Type, depth = 8): (Member & { readonly name: string })[] {
  const type = resolve(aliased);
  if (!isRecord(type) || depth === 0) return [];
  return (type.members ?? []).flatMap(({ name, ...member }) =>
    name !== undefined
      ? [{ name, ...member }]
      : membersOf(member.type, depth - 1).map((inner) => ({
          ...inner,
          offset: member.offset + inner.offset,
        })),
  );
}

export function memberOf(type: Type, name: string): Member | undefined {
  return membersOf(type).find((member) => member.name === name);
}

/** The type as C writes it, around `inner`: the part of the declarator that is already built. */
export function typeName(type: Type, inner = ''): string {
  const before = (name: string): string => (inner === '' ? name : `${name} ${inner}`);
  const bound = inner.startsWith('*') ? `(${inner})` : inner;
  switch (type.kind) {
    case 'void':
      return before('void');
    case 'integer':
    case 'float':
    case 'typedef':
      return before(type.name);
    case 'enum':
    case 'struct':
    case 'union':
      return before(`${type.kind} ${type.tag ?? '{...}'}`);
    case 'qualifier':
      // gcc qualifies both an array and its elements.
      if (type.target.kind === 'array' && typeName(type.target).split(' ').includes(type.name))
        return typeName(type.target, inner);
      return type.target.kind === 'pointer'
        ? typeName(type.target, ` ${before(type.name)}`)
        : `${type.name} ${typeName(type.target, inner)}`;
    case 'pointer':
      return typeName(type.target, `*${inner}`);
    case 'array':
      return typeName(type.element, `${bound}[${type.length ?? ''}]`);
    case 'function': {
      const parameters = type.parameters.map((parameter) => typeName(parameter));
      if (type.variadic && parameters.length > 0) parameters.push('...');
      return typeName(type.result, `${bound}(${parameters.join(', ') || 'void'})`);
    }
  }
}

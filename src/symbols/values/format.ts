import type { Address } from '../../../emulator';
import { UserError } from '../../user-error';
import { readAvailable, untilNul } from '../../arch';
import { hex } from '../../formats/numbers';
import { isRecord, membersOf, resolve, sizeOf, type ArrayType, type Type } from '../types';
import {
  bytesOf,
  decodeNumber,
  elementValue,
  memberValue,
  OPTIMISED_OUT,
  type Store,
  usableLocation,
  type Value,
} from './value';

export interface Format {
  readonly hex?: boolean;
}

export const MAX_STRING_BYTES = 256;
/** A struct or array is summed up in about this many characters, and this many levels. */
const PREVIEW_LENGTH = 100;
const PREVIEW_DEPTH = 2;

const ESCAPES: Partial<Record<number, string>> = { 8: 'b', 9: 't', 10: 'n', 13: 'r', 92: '\\' };

/** As a C literal, so that no control character of the guest's reaches a terminal. */
export function quote(bytes: Uint8Array, mark = '"'): string {
  const characters = Array.from(bytes, (byte) => {
    const character = String.fromCharCode(byte);
    const escape = character === mark ? mark : ESCAPES[byte];
    if (escape) return `\\${escape}`;
    return byte >= 0x20 && byte < 0x7f ? character : `\\${byte.toString(8).padStart(3, '0')}`;
  });
  return mark + characters.join('') + mark;
}

export function isCharacter(type: Type): boolean {
  const resolved = resolve(type);
  return resolved.kind === 'integer' && resolved.style === 'character';
}

function formatFloat(number: number, size: number): string {
  // The fewest digits that give this `float` back.
  for (let digits = 1; size === 4 && digits <= 9; digits++) {
    const short = Number(number.toPrecision(digits));
    if (Math.fround(short) === number) return String(short);
  }
  return String(number);
}

/** A wild pointer may have more bits than an address can, so it is shown from a bigint. */
function withSymbol(pointer: Address | bigint, store: Store): string {
  const symbol = store.describe(Number(pointer));
  return symbol === undefined ? hex(pointer) : `${hex(pointer)} <${symbol}>`;
}

function formatPointer(pointer: Address | bigint, target: Type, store: Store): string {
  const address = Number(pointer);
  // Programs begin at 0, so a null pointer would otherwise be shown as their first function.
  if (address === 0) return '0x0';
  const text = isCharacter(target) && readAvailable(store.memory, address, MAX_STRING_BYTES);
  if (!text || text.length === 0) return withSymbol(pointer, store);
  return `${hex(pointer)} ${quote(untilNul(text))}${text.includes(0) ? '' : '...'}`;
}

function formatScalar(value: Value, store: Store, format: Format): string {
  const type = resolve(value.type);
  const bytes = bytesOf(value, store);
  if (!bytes) return OPTIMISED_OUT;
  const number = decodeNumber(value, bytes);
  if (typeof number === 'number') return formatFloat(number, bytes.length);
  if (type.kind === 'pointer') return formatPointer(number, type.target, store);
  if (type.kind === 'integer' && type.describeFlags) return type.describeFlags(number);
  const inHex = hex(BigInt.asUintN(value.bits?.size ?? 8 * bytes.length, number));
  const digits = format.hex ? inHex : String(number);
  if (type.kind === 'enum') {
    const name = [...type.enumerators].find(([, each]) => each === Number(number))?.[0];
    return name === undefined ? digits : format.hex ? `${name} (${digits})` : name;
  }
  switch (type.kind === 'integer' && !value.bits ? type.style : undefined) {
    case 'character':
      return `${digits} ${quote(bytes, "'")}`;
    case 'boolean':
      return ['false', 'true'][Number(number)] ?? digits;
    case 'address':
      return withSymbol(number, store);
    default:
      return digits;
  }
}

/** An array of `char` is text. One of `unsigned char` is only if it looks it. */
function formatText(value: Value, type: ArrayType, store: Store): string | undefined {
  const element = resolve(type.element);
  if (element.kind !== 'integer' || element.style !== 'character') return undefined;
  const { length } = type;
  const { location } = value;
  if (length === undefined) {
    const placed = location.kind === 'memory' && element.signed;
    return placed ? formatPointer(location.address, element, store) : undefined;
  }
  const bytes = bytesOf(value, store, Math.min(length, MAX_STRING_BYTES));
  if (!bytes) return undefined;
  const text = untilNul(bytes);
  const readable = text.length > 0 && text.every((byte) => byte >= 9 && byte < 0x7f);
  if (!element.signed && !readable) return undefined;
  return quote(text) + (text.length === MAX_STRING_BYTES && length !== text.length ? '...' : '');
}

function preview(count: number, item: (index: number) => string): string {
  const items: string[] = [];
  for (let length = 0; items.length < count && length < PREVIEW_LENGTH;) {
    const text = item(items.length);
    items.push(text);
    length += text.length + 2;
  }
  return `{${[...items, ...(items.length < count ? ['...'] : [])].join(', ')}}`;
}

function formatAny(value: Value, store: Store, format: Format, depth: number): string {
  const type = resolve(value.type);
  const location = usableLocation(value);
  const inner = (part: Value): string => formatValue(part, store, format, depth + 1);
  if (location.kind === 'nowhere') return OPTIMISED_OUT;
  if (type.kind === 'void') return 'void';
  const bare = type.kind === 'function' || (type.kind === 'array' && sizeOf(type) === 0);
  const text = type.kind === 'array' && !format.hex ? formatText(value, type, store) : undefined;
  if (text !== undefined) return text;
  if (bare && location.kind === 'memory') return withSymbol(location.address, store);
  if (type.kind !== 'array' && !isRecord(type)) return formatScalar(value, store, format);
  if (depth >= PREVIEW_DEPTH) return '{...}';
  if (type.kind === 'array') {
    return preview(type.length ?? 0, (index) =>
      inner(elementValue(value, type.element, index, store)),
    );
  }
  if (!type.members) return '<incomplete type>';
  const members = membersOf(type);
  return preview(
    members.length,
    (i) => `${members[i].name} = ${inner(memberValue(value, members[i], store))}`,
  );
}

/** One line for any value. Pointers are not followed, so a cyclic structure is no trouble. */
export function formatValue(value: Value, store: Store, format: Format = {}, depth = 0): string {
  try {
    return formatAny(value, store, format, depth);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return depth > 0 ? '<unreadable>' : `<${error.message.replace(/\.$/, '')}>`;
  }
}

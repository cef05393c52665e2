import type { ByteReader } from '../byte-reader';
import { covers, fromBytes, type Range } from '../numbers';
import { At } from './constants';
import type { Entry, Unit } from './entries';
import type { Attribute } from './forms';

/** Range lists and location lists differ only in that the latter's items carry an expression. */
interface Item extends Range {
  readonly expression?: Uint8Array;
}

/** DWARF 5's kinds of item, by their code in each kind of list. */
const SHARED_KINDS = ['end', 'baseIndex', 'indexIndex', 'indexLength', 'offsets'] as const;
const RANGE_KINDS = [...SHARED_KINDS, 'base', 'startEnd', 'startLength'] as const;
const LOCATION_KINDS = [...SHARED_KINDS, 'default', 'base', 'startEnd', 'startLength'] as const;

function readOldList(data: ByteReader, unit: Unit, base: number, locations: boolean): Item[] {
  const items: Item[] = [];
  // An item that starts at the highest address sets the base for those after it.
  const selectsBase = BigInt.asUintN(8 * unit.addressSize, -1n);
  for (;;) {
    const start = fromBytes(data.take(unit.addressSize));
    const end = data.unsigned(unit.addressSize);
    if (start === 0n && end === 0) return items;
    if (start === selectsBase) {
      base = end;
      continue;
    }
    const expression = locations ? data.take(data.u16()) : undefined;
    items.push({ start: base + Number(start), end: base + end, expression });
  }
}

function readList(data: ByteReader, unit: Unit, base: number, locations: boolean): Item[] {
  const items: Item[] = [];
  const address = (): number => data.unsigned(unit.addressSize);
  const indexed = (): number => unit.indexedAddress(data.uleb());
  const add = (start: number, end: number): void => {
    items.push({ start, end, expression: locations ? data.take(data.uleb()) : undefined });
  };
  const addLength = (start: number): void => add(start, start + data.uleb());
  const readers = {
    baseIndex: () => (base = indexed()),
    base: () => (base = address()),
    indexIndex: () => add(indexed(), indexed()),
    indexLength: () => addLength(indexed()),
    offsets: () => add(base + data.uleb(), base + data.uleb()),
    default: () => add(0, Infinity),
    startEnd: () => add(address(), address()),
    startLength: () => addLength(address()),
  };
  for (;;) {
    const kind = (locations ? LOCATION_KINDS : RANGE_KINDS).at(data.u8());
    if (kind === undefined) throw data.error('has an unknown kind of item');
    if (kind === 'end') return items;
    readers[kind]();
  }
}

function itemsOf(unit: Unit, attribute: Attribute, locations: boolean): Item[] {
  const base = unit.root.address(At.lowPc) ?? 0;
  let offset = Number(attribute.value);
  if (unit.version < 5) {
    const data = unit.elf.open(locations ? '.debug_loc' : '.debug_ranges', offset);
    return readOldList(data, unit, base, locations);
  }
  const section = locations ? '.debug_loclists' : '.debug_rnglists';
  if (attribute.kind === 'listIndex') {
    const table = locations ? At.loclistsBase : At.rnglistsBase;
    offset = (unit.root.number(table) ?? 0) + unit.indexed(section, table, offset);
  }
  return readList(unit.elf.open(section, offset), unit, base, locations);
}

/** The code that a unit, function or block covers. */
export function rangesOf(entry: Entry): Range[] {
  const list = entry.attributes.get(At.ranges);
  if (list) return itemsOf(entry.unit, list, false).filter(({ start, end }) => start < end);
  const start = entry.address(At.lowPc);
  if (start === undefined) return [];
  const end = entry.address(At.highPc) ?? start + (entry.number(At.highPc) ?? 0);
  return start < end ? [{ start, end }] : [];
}

/** The expression that a location attribute holds for `address`, if it has one there. */
export function expressionAt(entry: Entry, name: number, address: number): Uint8Array | undefined {
  const attribute = entry.attributes.get(name);
  if (!attribute) return undefined;
  if (attribute.kind === 'block') return attribute.value;
  return itemsOf(entry.unit, attribute, true).find((item) => covers(item, address))?.expression;
}

import type { ByteReader } from '../byte-reader';
import type { Elf } from '../elf/elf';
import { At, Form } from './constants';
import { readAttribute, takeUnit, type Attribute, type UnitEncoding } from './forms';

/** C nests far less deeply. The limit keeps a damaged file from exhausting the stack. */
const MAX_DEPTH = 200;
const MAX_ORIGINS = 4;
const UnitType = { compile: 1, partial: 3 };

/** A compilation unit: what one source file became. */
export class Unit implements UnitEncoding {
  root!: Entry;

  constructor(
    readonly elf: Elf,
    readonly offset: number,
    readonly version: number,
    readonly addressSize: number,
    /** The entries of all units, by offset. */
    readonly entries: ReadonlyMap<number, Entry>,
  ) {}

  /** Element `index` of the table of offsets, or of wider items, that the root's attribute `base` points at. */
  indexed(section: string, base: number, index: number, size = 4): number {
    return this.elf.open(section, (this.root.number(base) ?? 0) + size * index).unsigned(size);
  }

  indexedAddress(index: number): number {
    return this.indexed('.debug_addr', At.addrBase, index, this.addressSize);
  }
}

/** A debugging information entry. */
export class Entry {
  readonly children: Entry[] = [];

  constructor(
    readonly unit: Unit,
    readonly tag: number,
    readonly attributes: ReadonlyMap<number, Attribute>,
  ) {}

  get name(): string | undefined {
    return this.owner(At.name).string(At.name);
  }

  /** The entry that this one is an inlined copy, or the definition, of. */
  get origin(): Entry | undefined {
    return this.reference(At.abstractOrigin) ?? this.reference(At.specification);
  }

  /** This entry or, if it leaves the attribute to its origin, that one. */
  owner(name: number, hops = MAX_ORIGINS): Entry {
    if (this.has(name) || hops === 0) return this;
    return this.origin?.owner(name, hops - 1) ?? this;
  }

  has(name: number): boolean {
    return this.attributes.has(name);
  }

  number(name: number): number | undefined {
    const attribute = this.attributes.get(name);
    return attribute?.kind === 'constant' ? Number(attribute.value) : undefined;
  }

  address(name: number): number | undefined {
    const attribute = this.attributes.get(name);
    if (attribute?.kind === 'addressIndex') return this.unit.indexedAddress(attribute.value);
    return attribute?.kind === 'address' ? attribute.value : undefined;
  }

  string(name: number): string | undefined {
    const attribute = this.attributes.get(name);
    if (attribute?.kind === 'stringIndex') {
      const offset = this.unit.indexed('.debug_str_offsets', At.strOffsetsBase, attribute.value);
      return this.unit.elf.open('.debug_str', offset).string();
    }
    return attribute?.kind === 'string' ? attribute.value : undefined;
  }

  reference(name: number): Entry | undefined {
    const attribute = this.attributes.get(name);
    return attribute?.kind === 'reference' ? this.unit.entries.get(attribute.value) : undefined;
  }
}

interface Abbreviation {
  readonly tag: number;
  readonly hasChildren: boolean;
  readonly fields: readonly { name: number; form: number; implicit?: Attribute }[];
}

function readAbbreviations(table: ByteReader): Map<number, Abbreviation> {
  const abbreviations = new Map<number, Abbreviation>();
  for (let code = table.uleb(); code !== 0; code = table.uleb()) {
    const tag = table.uleb();
    const hasChildren = table.u8() !== 0;
    const fields = [];
    for (let name = table.uleb(), form = table.uleb(); name !== 0;) {
      const implicit: Attribute | undefined =
        form === Form.implicitConst ? { kind: 'constant', value: table.sleb() } : undefined;
      fields.push({ name, form, implicit });
      name = table.uleb();
      form = table.uleb();
    }
    abbreviations.set(code, { tag, hasChildren, fields });
  }
  return abbreviations;
}

/** Reads the units of .debug_info, in DWARF 2 to 5. */
export function readUnits(elf: Elf): Unit[] {
  const info = elf.open('.debug_info');
  const entries = new Map<number, Entry>();
  const units: Unit[] = [];
  while (!info.atEnd) {
    const unitOffset = info.offset;
    const data = takeUnit(info);
    const version = data.u16();
    if (version < 2 || version > 5) throw data.error(`has the unknown DWARF version ${version}`);
    const type = version === 5 ? data.u8() : UnitType.compile;
    if (type !== UnitType.compile && type !== UnitType.partial) continue;
    const earlyAddressSize = version === 5 ? data.u8() : undefined;
    const abbreviations = readAbbreviations(elf.open('.debug_abbrev', data.u32()));
    const addressSize = earlyAddressSize ?? data.u8();
    if (addressSize !== elf.addressSize) {
      throw data.error(`is not for ${8 * elf.addressSize}-bit code`);
    }

    const unit = new Unit(elf, unitOffset, version, addressSize, entries);
    const parents: Entry[] = [];
    do {
      const offset = data.offset;
      const code = data.uleb();
      if (code === 0) {
        parents.pop();
        continue;
      }
      const abbreviation = abbreviations.get(code);
      if (!abbreviation) throw data.error('uses an abbreviation that is not defined');
      const attributes = new Map<number, Attribute>();
      for (const { name, form, implicit } of abbreviation.fields) {
        const actual = form === Form.indirect ? data.uleb() : form;
        attributes.set(name, implicit ?? readAttribute(data, actual, unit));
      }
      const entry = new Entry(unit, abbreviation.tag, attributes);
      entries.set(offset, entry);
      if (parents.length === 0) {
        unit.root = entry;
        units.push(unit);
      }
      parents.at(-1)?.children.push(entry);
      if (abbreviation.hasChildren && parents.push(entry) > MAX_DEPTH) {
        throw data.error('is nested too deeply');
      }
    } while (parents.length > 0 && !data.atEnd);
  }
  return units;
}

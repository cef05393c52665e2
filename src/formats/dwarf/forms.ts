import type { ByteReader } from '../byte-reader';
import type { Elf } from '../elf/elf';
import { fromBytes, hex } from '../numbers';
import { Form } from './constants';

/** What it takes to decode the attributes of one unit. */
export interface UnitEncoding {
  readonly elf: Elf;
  /** Where the unit starts in .debug_info. */
  readonly offset: number;
  readonly version: number;
  readonly addressSize: number;
}

/** Steps over one of the length-prefixed units that most sections consist of, and returns it. */
export function takeUnit(section: ByteReader): ByteReader {
  const length = section.u32();
  if (length === 0xffffffff) throw section.error('is in 64-bit DWARF, which is not supported');
  return section.limit(length);
}

/** An attribute's value. The indexed kinds need bases that only the unit's root entry gives. */
export type Attribute =
  | { readonly kind: 'constant'; readonly value: number | bigint }
  | { readonly kind: 'string'; readonly value: string }
  | { readonly kind: 'block'; readonly value: Uint8Array }
  | {
      readonly kind: 'address' | 'reference' | 'addressIndex' | 'stringIndex' | 'listIndex';
      readonly value: number;
    };

function constant(value: number | bigint): Attribute {
  return { kind: 'constant', value: Number.isSafeInteger(Number(value)) ? Number(value) : value };
}

/** References come back as offsets into .debug_info, whichever way they were stored. */
export function readAttribute(data: ByteReader, form: number, unit: UnitEncoding): Attribute {
  switch (form) {
    case Form.addr:
      return { kind: 'address', value: data.unsigned(unit.addressSize) };
    case Form.flagPresent:
      return constant(1);
    case Form.flag:
    case Form.data1:
      return constant(data.u8());
    case Form.data2:
      return constant(data.u16());
    case Form.data4:
    case Form.secOffset:
      return constant(data.u32());
    case Form.data8:
    case Form.refSig8:
      return constant(fromBytes(data.take(8)));
    case Form.sdata:
    case Form.udata:
      return constant(data.bigLeb(form === Form.sdata));
    case Form.data16:
      return { kind: 'block', value: data.take(16) };
    case Form.block1:
      return { kind: 'block', value: data.take(data.u8()) };
    case Form.block2:
      return { kind: 'block', value: data.take(data.u16()) };
    case Form.block4:
      return { kind: 'block', value: data.take(data.u32()) };
    case Form.block:
    case Form.exprloc:
      return { kind: 'block', value: data.take(data.uleb()) };
    case Form.string:
      return { kind: 'string', value: data.string() };
    case Form.strp:
      return { kind: 'string', value: unit.elf.open('.debug_str', data.u32()).string() };
    case Form.lineStrp:
      return { kind: 'string', value: unit.elf.open('.debug_line_str', data.u32()).string() };
    case Form.refAddr:
      // DWARF 2 made this offset as wide as an address.
      return { kind: 'reference', value: data.unsigned(unit.version === 2 ? unit.addressSize : 4) };
    case Form.ref1:
    case Form.ref2:
    case Form.ref4:
    case Form.ref8:
      return { kind: 'reference', value: unit.offset + data.unsigned(1 << (form - Form.ref1)) };
    case Form.refUdata:
      return { kind: 'reference', value: unit.offset + data.uleb() };
    case Form.strx:
      return { kind: 'stringIndex', value: data.uleb() };
    case Form.strx1:
    case Form.strx2:
    case Form.strx3:
    case Form.strx4:
      return { kind: 'stringIndex', value: data.unsigned(form - Form.strx1 + 1) };
    case Form.addrx:
      return { kind: 'addressIndex', value: data.uleb() };
    case Form.addrx1:
    case Form.addrx2:
    case Form.addrx3:
    case Form.addrx4:
      return { kind: 'addressIndex', value: data.unsigned(form - Form.addrx1 + 1) };
    case Form.loclistx:
    case Form.rnglistx:
      return { kind: 'listIndex', value: data.uleb() };
    default:
      throw data.error(`uses the unknown form ${hex(form)}`);
  }
}

import type { ByteReader } from '../byte-reader';
import type { Section } from './sections';

/** In the order of their STT_ codes. */
const KINDS = ['label', 'object', 'function', 'section', 'file'] as const;
const Binding = { local: 0, weak: 2 };
/** The section numbers that stand for no section. */
const SPECIAL_PLACES: Partial<Record<number, ElfSymbol['place']>> = {
  0: 'undefined',
  0xfff1: 'absolute',
  0xfff2: 'common',
};

export interface ElfSymbol {
  readonly name: string;
  readonly address: number;
  readonly size: number;
  readonly kind: (typeof KINDS)[number] | 'other';
  /** Other files can refer to it. This includes weak symbols. */
  readonly global: boolean;
  readonly weak: boolean;
  /** A common symbol is a variable to which the linker has yet to give a place. */
  readonly place: 'section' | 'undefined' | 'absolute' | 'common';
  readonly section?: Section;
}

/** Whether it names code or data, and not a source file, a section or nothing at all. */
export function namesCodeOrData({ name, kind }: ElfSymbol): boolean {
  return name !== '' && (kind === 'function' || kind === 'object' || kind === 'label');
}

export function readSymbols(
  table: ByteReader,
  names: ByteReader,
  sections: readonly Section[],
  addressSize: number,
): ElfSymbol[] {
  const symbols: ElfSymbol[] = [];
  while (!table.atEnd) {
    const name = table.u32();
    // The address and the size come next in ELF32, and last in ELF64.
    const wide = addressSize === 4 ? table.at(table.offset) : table;
    if (addressSize === 4) table.offset += 8;
    const info = table.u16() & 0xff;
    const section = table.u16();
    const address = wide.unsigned(addressSize);
    const size = wide.unsigned(addressSize);
    const place = SPECIAL_PLACES[section] ?? 'section';
    symbols.push({
      name: names.at(name).string(),
      address,
      size,
      kind: KINDS.at(info & 0xf) ?? 'other',
      global: info >> 4 !== Binding.local,
      weak: info >> 4 === Binding.weak,
      place,
      section: place === 'section' ? sections.at(section) : undefined,
    });
  }
  // Every table starts with an empty entry, so that symbol number 0 can mean "none".
  return symbols.slice(1);
}

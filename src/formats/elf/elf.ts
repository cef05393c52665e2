import { inflateSync } from 'node:zlib';
import { ByteReader, FormatError } from '../byte-reader';
import type { Range } from '../numbers';

/** For a file, and for each section once inflated. A kernel with full DWARF is under 1 MB. */
export const MAX_ELF_BYTES = 64 * 1024 * 1024;

export interface Section extends Range {
  readonly name: string;
  readonly loaded: boolean;
  readonly writable: boolean;
  readonly executable: boolean;
  /** Empty for a section that takes no room in the file. */
  readonly bytes: Uint8Array;
}

export interface Segment extends Range {
  readonly physicalStart: number;
}

export interface ElfSymbol {
  readonly name: string;
  readonly address: number;
  readonly size: number;
  readonly kind: 'function' | 'object' | 'label';
  readonly global: boolean;
  /** Absent for an absolute symbol. */
  readonly section?: Section;
}

export interface Elf {
  readonly entry: number;
  readonly sections: readonly Section[];
  readonly segments: readonly Segment[];
  readonly symbols: readonly ElfSymbol[];
}

const MAGIC = 0x464c457f;
const EM_386 = 3;
const ET_EXEC = 2;
const PT_LOAD = 1;
const SectionType = { symbols: 2, noBits: 8 };
const SectionFlag = { write: 1, alloc: 2, execute: 4, compressed: 0x800 };
const ELFCOMPRESS_ZLIB = 1;
const SYMBOL_KINDS = ['label', 'object', 'function'] as const;

/** Parses a linked 32-bit x86 ELF file. Errors are worded to follow the file's name. */
export function parseElf(bytes: Uint8Array): Elf {
  const file = new ByteReader(bytes, 'the file');
  if (bytes.length < 4 || file.u32() !== MAGIC) throw file.error('is not in ELF format');
  if (file.u8() !== 1 || file.u8() !== 1 || file.at(18).u16() !== EM_386) {
    throw file.error('is not for 32-bit x86');
  }
  if (file.at(16).u16() !== ET_EXEC) throw file.error('is not a linked executable');

  const segments = readTable(file, file.at(28).u32(), file.at(44).u16(), 8)
    .filter(([type]) => type === PT_LOAD)
    .map(([, , start, physicalStart, , size]) => ({ start, end: start + size, physicalStart }));

  const headers = readTable(file, file.at(32).u32(), file.at(48).u16(), 10);
  const contents = headers.map(([, type, , , offset, size]) =>
    type === SectionType.noBits ? new Uint8Array() : file.at(offset).take(size),
  );
  const strings = (index: number): ByteReader =>
    new ByteReader(contents[index] ?? new Uint8Array(), 'a string table');
  const names = strings(file.at(50).u16());
  let room = MAX_ELF_BYTES;
  const sections = headers.map(([nameOffset, , flags, start, , size], index): Section => {
    const name = names.at(nameOffset).string();
    let data = contents[index];
    if (flags & SectionFlag.compressed) {
      data = inflate(new ByteReader(data, name), room);
      room -= data.length;
    }
    return {
      name,
      start,
      end: start + size,
      loaded: (flags & SectionFlag.alloc) !== 0,
      writable: (flags & SectionFlag.write) !== 0,
      executable: (flags & SectionFlag.execute) !== 0,
      bytes: data,
    };
  });

  const table = headers.findIndex(([, type]) => type === SectionType.symbols);
  const symbols =
    table < 0 ? [] : readSymbols(contents[table], strings(headers[table][6]), sections);
  return { entry: file.at(24).u32(), sections, segments, symbols };
}

function readTable(file: ByteReader, offset: number, count: number, words: number): number[][] {
  const table = file.at(offset);
  return Array.from({ length: count }, () => Array.from({ length: words }, () => table.u32()));
}

function inflate(section: ByteReader, maxOutputLength: number): Uint8Array {
  if (section.u32() !== ELFCOMPRESS_ZLIB) throw section.error('is compressed, but not with zlib');
  try {
    return inflateSync(section.bytes.subarray(12), { maxOutputLength });
  } catch {
    throw new FormatError(`${section.what} cannot be decompressed`);
  }
}

function readSymbols(bytes: Uint8Array, names: ByteReader, sections: Section[]): ElfSymbol[] {
  const table = new ByteReader(bytes, 'the symbol table');
  const symbols: ElfSymbol[] = [];
  while (!table.atEnd) {
    const name = names.at(table.u32()).string();
    const address = table.u32();
    const size = table.u32();
    const info = table.u16();
    const index = table.u16();
    const kind = SYMBOL_KINDS.at(info & 0xf);
    if (name === '' || index === 0 || kind === undefined) continue;
    const global = (info & 0xf0) !== 0;
    symbols.push({ name, address, size, kind, global, section: sections.at(index) });
  }
  return symbols;
}

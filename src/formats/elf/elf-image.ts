import { UserError } from '../../user-error';

export const SectionType = { progbits: 1, symtab: 2, strtab: 3, note: 7, nobits: 8 } as const;
export const SectionFlag = { write: 1, alloc: 2, execute: 4, exclude: 0x80000000 } as const;
export const SpecialSection = { undefined: 0, absolute: 0xfff1, common: 0xfff2 } as const;

/** Offsets in the file header and in a section header of a 32-bit ELF file. */
export const Header = {
  type: 16,
  machine: 18,
  entry: 24,
  segments: 28,
  sections: 32,
  segmentCount: 44,
  sectionCount: 48,
  sectionNames: 50,
  end: 52,
} as const;
export const SectionHeader = {
  name: 0,
  type: 4,
  flags: 8,
  address: 12,
  offset: 16,
  size: 20,
  link: 24,
  end: 40,
} as const;
export const SEGMENT_HEADER_SIZE = 32;

export interface Section {
  readonly name: string;
  /** Where its header is in the file. */
  readonly header: number;
  readonly type: number;
  readonly flags: number;
  readonly address: number;
  readonly offset: number;
  readonly size: number;
  readonly link: number;
}

export interface Segment {
  readonly offset: number;
  readonly address: number;
  readonly physicalAddress: number;
  readonly fileSize: number;
}

export interface ElfSymbol {
  readonly name: string;
  readonly value: number;
  readonly size: number;
  /** Binding in the high four bits, type in the low four. */
  readonly info: number;
  readonly section: number;
}

export function isI386Elf(bytes: Buffer): boolean {
  return (
    bytes.length >= Header.end &&
    bytes.toString('latin1', 0, 6) === '\x7fELF\x01\x01' &&
    bytes.readUInt16LE(Header.machine) === 3
  );
}

/** Linked, as opposed to an object file. The header is enough to tell. */
export function isI386Program(bytes: Buffer): boolean {
  return isI386Elf(bytes) && bytes.readUInt16LE(Header.type) === 2;
}

/** An i386 ELF file as its linker laid it out, for tools that rewrite one. */
export class ElfImage {
  readonly entry: number;
  readonly sections: readonly Section[];
  /** Only those that are loaded. */
  readonly segments: readonly Segment[];

  constructor(readonly bytes: Buffer) {
    if (!isI386Elf(bytes)) throw new UserError('not an ELF file for the i386');
    this.entry = this.word(Header.entry);
    this.segments = this.table(Header.segments, Header.segmentCount, SEGMENT_HEADER_SIZE)
      .filter((at) => this.word(at) === 1)
      .map((at) => ({
        offset: this.word(at + 4),
        address: this.word(at + 8),
        physicalAddress: this.word(at + 12),
        fileSize: this.word(at + 16),
      }));
    const headers = this.table(Header.sections, Header.sectionCount, SectionHeader.end);
    const names = headers.at(bytes.readUInt16LE(Header.sectionNames));
    this.sections = headers.map((at) => ({
      name: names ? this.text(this.word(names + SectionHeader.offset) + this.word(at)) : '',
      header: at,
      type: this.word(at + SectionHeader.type),
      flags: this.word(at + SectionHeader.flags),
      address: this.word(at + SectionHeader.address),
      offset: this.word(at + SectionHeader.offset),
      size: this.word(at + SectionHeader.size),
      link: this.word(at + SectionHeader.link),
    }));
  }

  get symbols(): ElfSymbol[] {
    const table = this.sections.find(({ type }) => type === SectionType.symtab);
    if (table === undefined) return [];
    const names = this.sections[table.link].offset;
    const symbols: ElfSymbol[] = [];
    for (let at = table.offset + 16; at < table.offset + table.size; at += 16) {
      symbols.push({
        name: this.text(names + this.word(at)),
        value: this.word(at + 4),
        size: this.word(at + 8),
        info: this.bytes[at + 12],
        section: this.bytes.readUInt16LE(at + 14),
      });
    }
    return symbols;
  }

  contentsOf({ type, offset, size }: Section): Buffer {
    return this.bytes.subarray(offset, type === SectionType.nobits ? offset : offset + size);
  }

  private table(startField: number, countField: number, entrySize: number): number[] {
    const [start, length] = [this.word(startField), this.bytes.readUInt16LE(countField)];
    if (start + length * entrySize > this.bytes.length) throw new UserError('a truncated ELF file');
    return Array.from({ length }, (_, index) => start + index * entrySize);
  }

  private word(offset: number): number {
    return this.bytes.readUInt32LE(offset);
  }

  private text(offset: number): string {
    return this.bytes.toString('utf8', offset, this.bytes.indexOf(0, offset));
  }
}

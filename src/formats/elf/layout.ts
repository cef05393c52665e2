/** Where the fields of ELF's headers are, in 32-bit files and in 64-bit ones. */

import type { ByteReader } from '../byte-reader';
import { toBytes } from '../numbers';

/** A record whose fields are little-endian numbers, one directly after the other. */
class RecordLayout<Field extends string> {
  readonly size: number = 0;
  private readonly fields: { name: Field; offset: number; size: number }[] = [];

  /** Takes the size of each field, in the order in which they are stored. */
  constructor(sizes: Record<Field, number>) {
    for (const [name, size] of Object.entries<number>(sizes)) {
      this.fields.push({ name: name as Field, offset: this.size, size });
      this.size += size;
    }
  }

  read(data: ByteReader): Record<Field, number> {
    const record = {} as Record<Field, number>;
    for (const { name, size } of this.fields) record[name] = data.unsigned(size);
    return record;
  }

  /** Changes some fields of the record that `bytes` starts with. */
  write(bytes: Uint8Array, values: Partial<Record<Field, number>>): void {
    for (const { name, offset, size } of this.fields) {
      const value = values[name];
      if (value !== undefined) bytes.set(toBytes(value, size), offset);
    }
  }
}

// The return type is left to inference, which keeps the name of every field.
const layoutFor = (word: 4 | 8) =>
  ({
    addressSize: word,
    fileHeader: new RecordLayout({
      identification: 16,
      type: 2,
      machine: 2,
      version: 4,
      entry: word,
      segmentTable: word,
      sectionTable: word,
      flags: 4,
      headerSize: 2,
      segmentHeaderSize: 2,
      segmentCount: 2,
      sectionHeaderSize: 2,
      sectionCount: 2,
      sectionNames: 2,
    }),
    sectionHeader: new RecordLayout({
      name: 4,
      type: 4,
      flags: word,
      address: word,
      offset: word,
      size: word,
      link: 4,
      info: 4,
      alignment: word,
      entrySize: word,
    }),
    // ELF64 moves the flags forward, so that the wide fields are aligned.
    segmentHeader: new RecordLayout({
      type: 4,
      flags64: word === 8 ? 4 : 0,
      offset: word,
      address: word,
      physicalAddress: word,
      fileSize: word,
      memorySize: word,
      flags32: word === 4 ? 4 : 0,
      alignment: word,
    }),
    compressionHeader: new RecordLayout({
      type: 4,
      reserved: word - 4,
      size: word,
      alignment: word,
    }),
  }) as const;

export type ElfLayout = ReturnType<typeof layoutFor>;

/** The layouts by the class that a file states in its fifth byte. */
export const LAYOUTS: Partial<Record<number, ElfLayout>> = { 1: layoutFor(4), 2: layoutFor(8) };

export const SectionType = { programBits: 1, symbols: 2, noBits: 8 } as const;
export const SectionFlag = {
  write: 1,
  alloc: 2,
  execute: 4,
  compressed: 0x800,
  exclude: 0x80000000,
} as const;

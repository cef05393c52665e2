import { ByteReader } from '../byte-reader';
import type { Range } from '../numbers';
import { type ElfLayout, LAYOUTS, SectionType } from './layout';
import { readSections, type Section, stringTable } from './sections';
import { type ElfSymbol, namesCodeOrData, readSymbols } from './symbols';

export { MAX_ELF_BYTES, type Section } from './sections';
export type { ElfSymbol } from './symbols';

/** The processor that an ELF file is for. */
export interface ElfTarget {
  /** Completes the sentence "The file is not for ...". */
  readonly name: string;
  /** Its EM_ code. */
  readonly machine: number;
  readonly addressSize: number;
}

/** A part of the file that is loaded into memory. Its range is of virtual addresses. */
interface ElfSegment extends Range {
  readonly physicalStart: number;
  /** Where it is in the file. Memory past `fileSize` is filled with zeros. */
  readonly offset: number;
  readonly fileSize: number;
}

/** So many bytes from the start of a file are enough for `isElfFor` and `isProgramFor`. */
export const ELF_HEADER_BYTES = 64;

const MAGIC = 0x464c457f;
const Identification = { class: 4, byteOrder: 5 };
const LITTLE_ENDIAN = 1;
const ET_EXEC = 2;
const PT_LOAD = 1;

const fileOf = (bytes: Uint8Array): ByteReader => new ByteReader(bytes, 'the file');

function hasMagic(bytes: Uint8Array): boolean {
  return bytes.length >= 4 && fileOf(bytes).u32() === MAGIC;
}

function layoutOf(bytes: Uint8Array): ElfLayout | undefined {
  const isKnown = hasMagic(bytes) && bytes[Identification.byteOrder] === LITTLE_ENDIAN;
  return isKnown ? LAYOUTS[bytes[Identification.class]] : undefined;
}

/** Undefined unless the bytes start with a whole header, and that names the target. */
function headerFor(bytes: Uint8Array, target: ElfTarget): Elf['header'] | undefined {
  const layout = layoutOf(bytes);
  if (layout?.addressSize !== target.addressSize) return undefined;
  if (bytes.length < layout.fileHeader.size) return undefined;
  const header = layout.fileHeader.read(fileOf(bytes));
  return header.machine === target.machine ? header : undefined;
}

export function isElfFor(bytes: Uint8Array, target: ElfTarget): boolean {
  return headerFor(bytes, target) !== undefined;
}

/** A program has been linked, unlike an object file. */
export function isProgramFor(bytes: Uint8Array, target: ElfTarget): boolean {
  return headerFor(bytes, target)?.type === ET_EXEC;
}

/**
 * A little-endian ELF file of 32 or 64 bits, linked or not. Damage gives a `FormatError`, which is
 * worded to follow the file's name.
 */
export class Elf {
  readonly layout: ElfLayout;
  readonly header: ReturnType<ElfLayout['fileHeader']['read']>;
  readonly segments: readonly ElfSegment[];
  readonly sections: readonly Section[];
  private readonly sectionsByName: ReadonlyMap<string, Section>;
  private symbolTable?: readonly ElfSymbol[];

  constructor(readonly bytes: Uint8Array) {
    const file = fileOf(bytes);
    const layout = layoutOf(bytes);
    if (!hasMagic(bytes)) throw file.error('is not in ELF format');
    if (!layout) throw file.error('is not little-endian ELF of 32 or 64 bits');
    this.layout = layout;
    const header = (this.header = layout.fileHeader.read(file));

    const segmentTable = file.at(header.segmentTable);
    this.segments = Array.from({ length: header.segmentCount }, () =>
      layout.segmentHeader.read(segmentTable),
    )
      .filter(({ type }) => type === PT_LOAD)
      .map(({ address, memorySize, physicalAddress, offset, fileSize }) => ({
        start: address,
        end: address + memorySize,
        physicalStart: physicalAddress,
        offset,
        fileSize,
      }));

    const sectionTable = file.at(header.sectionTable);
    const headers = Array.from({ length: header.sectionCount }, () =>
      layout.sectionHeader.read(sectionTable),
    );
    this.sections = readSections(file, headers, header.sectionNames, layout);
    this.sectionsByName = new Map(this.sections.map((section) => [section.name, section]));
  }

  get addressSize(): number {
    return this.layout.addressSize;
  }

  get entry(): number {
    return this.header.entry;
  }

  get isProgram(): boolean {
    return this.header.type === ET_EXEC;
  }

  /** Every entry of the symbol table, in its order. */
  get allSymbols(): readonly ElfSymbol[] {
    const table = this.sections.find(({ header }) => header.type === SectionType.symbols);
    if (!table) return [];
    return (this.symbolTable ??= readSymbols(
      new ByteReader(table.stored, 'the symbol table'),
      stringTable(this.sections.at(table.header.link)?.stored),
      this.sections,
      this.addressSize,
    ));
  }

  /** The functions, variables and labels that this file defines. */
  get symbols(): ElfSymbol[] {
    return this.allSymbols.filter((each) => namesCodeOrData(each) && each.place !== 'undefined');
  }

  section(name: string): Section | undefined {
    return this.sectionsByName.get(name);
  }

  /** Opens a section at an offset. One that is missing reads as empty. */
  open(name: string, offset = 0): ByteReader {
    return new ByteReader(this.section(name)?.bytes ?? new Uint8Array(), name, offset);
  }
}

/** Reads a linked program for one target, and refuses it now if any part of it cannot be read. */
export function parseProgram(bytes: Uint8Array, target: ElfTarget): Elf {
  const file = fileOf(bytes);
  if (hasMagic(bytes) && !isElfFor(bytes, target)) {
    throw file.error(
      bytes.length < ELF_HEADER_BYTES ? 'is cut short' : `is not for ${target.name}`,
    );
  }
  const elf = new Elf(bytes);
  if (!elf.isProgram) throw file.error('is not a linked executable');
  // These two are otherwise read on first use.
  for (const section of elf.sections) void section.bytes;
  void elf.allSymbols;
  return elf;
}

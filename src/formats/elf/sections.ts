import { inflateSync } from 'node:zlib';
import { ByteReader } from '../byte-reader';
import type { Range } from '../numbers';
import { type ElfLayout, SectionFlag, SectionType } from './layout';

/** For a file, and for its sections once inflated. A kernel with full DWARF is under 1 MB. */
export const MAX_ELF_BYTES = 64 * 1024 * 1024;

const ELFCOMPRESS_ZLIB = 1;

type SectionHeader = ReturnType<ElfLayout['sectionHeader']['read']>;

export class Section implements Range {
  readonly start: number;
  readonly end: number;
  readonly loaded: boolean;
  readonly writable: boolean;
  readonly executable: boolean;
  /** It is zeros in memory, and takes no room in the file, like .bss. */
  readonly zeroFilled: boolean;
  private contents: Uint8Array | undefined;

  constructor(
    readonly name: string,
    readonly header: SectionHeader,
    /** Its part of the file. */
    readonly stored: Uint8Array,
    private readonly inflate: (data: ByteReader) => Uint8Array,
  ) {
    const has = (flag: number): boolean => (header.flags & flag) !== 0;
    this.start = header.address;
    this.end = header.address + header.size;
    this.loaded = has(SectionFlag.alloc);
    this.writable = has(SectionFlag.write);
    this.executable = has(SectionFlag.execute);
    this.zeroFilled = header.type === SectionType.noBits;
    this.contents = has(SectionFlag.compressed) ? undefined : stored;
  }

  /** What is stored, decompressed on first use if need be. */
  get bytes(): Uint8Array {
    return (this.contents ??= this.inflate(new ByteReader(this.stored, this.name)));
  }
}

export function stringTable(bytes: Uint8Array = new Uint8Array()): ByteReader {
  return new ByteReader(bytes, 'a string table');
}

/** `namesIndex` is the number of the section that holds the names of all. */
export function readSections(
  file: ByteReader,
  headers: readonly SectionHeader[],
  namesIndex: number,
  layout: ElfLayout,
): Section[] {
  const contents = headers.map(({ type, offset, size }) =>
    type === SectionType.noBits ? new Uint8Array() : file.at(offset).take(size),
  );
  const names = stringTable(contents.at(namesIndex));

  let room = MAX_ELF_BYTES;
  const inflate = (data: ByteReader): Uint8Array => {
    if (layout.compressionHeader.read(data).type !== ELFCOMPRESS_ZLIB) {
      throw data.error('is compressed, but not with zlib');
    }
    try {
      const bytes = inflateSync(data.bytes.subarray(data.offset), { maxOutputLength: room });
      room -= bytes.length;
      return bytes;
    } catch {
      throw data.error('cannot be decompressed');
    }
  };

  return headers.map(
    (header, index) =>
      new Section(names.at(header.name).string(), header, contents[index], inflate),
  );
}

import { inflateSync } from 'node:zlib';
import { ByteReader } from '../byte-reader';
import type { Range } from '../numbers';
import { type ElfLayout, SectionFlag, SectionType } from './layout';

/** For a file, and for its sections once inflated. A kernel with full DWARF is under 1 MB. */
export const MAX_ELF_BYTES = 64 * 1024 * 1024;

const ELFCOMPRESS_ZLIB = 1;

export interface Section extends Range {
  readonly name: string;
  readonly loaded: boolean;
  readonly writable: boolean;
  readonly executable: boolean;
  /** It is zeros in memory, and takes no room in the file, like .bss. */
  readonly zeroFilled: boolean;
  /** The fields of its header, as the file has them. */
  readonly header: ReturnType<ElfLayout['sectionHeader']['read']>;
  /** Its part of the file. */
  readonly stored: Uint8Array;
  /** What is stored, decompressed on first use if need be. */
  readonly bytes: Uint8Array;
}

export function stringTable(bytes: Uint8Array = new Uint8Array()): ByteReader {
  return new ByteReader(bytes, 'a string table');
}

/** `namesIndex` is the number of the section that holds the names of all. */
export function readSections(
  file: ByteReader,
  headers: readonly Section['header'][],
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

  return headers.map((header, index): Section => {
    const name = names.at(header.name).string();
    const stored = contents[index];
    const has = (flag: number): boolean => (header.flags & flag) !== 0;
    let bytes = has(SectionFlag.compressed) ? undefined : stored;
    return {
      name,
      start: header.address,
      end: header.address + header.size,
      loaded: has(SectionFlag.alloc),
      writable: has(SectionFlag.write),
      executable: has(SectionFlag.execute),
      zeroFilled: header.type === SectionType.noBits,
      header,
      stored,
      get bytes() {
        return (bytes ??= inflate(new ByteReader(stored, name)));
      },
    };
  });
}

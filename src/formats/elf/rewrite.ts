import { UserError } from '../../user-error';
import {
  type ElfImage,
  Header,
  type Section,
  SectionFlag,
  SectionHeader,
  SectionType,
  SEGMENT_HEADER_SIZE,
} from './elf-image';

const LARGEST_RAW_BINARY = 64 << 20;

export const isLoaded = ({ flags }: Section): boolean => (flags & SectionFlag.alloc) !== 0;
export const isDebugging = ({ name }: Section): boolean => /^\.(z?debug|stab)/.test(name);

/**
 * A linked program without some of the sections that are not loaded. What is loaded stays at its
 * offset. A dropped section leaves an empty header, so that symbols keep their section numbers.
 */
export function withoutSections(elf: ElfImage, drops: (section: Section) => boolean): Buffer {
  const { bytes, sections, segments } = elf;
  if (sections.length === 0) return bytes;
  const segmentTable = bytes.readUInt16LE(Header.segmentCount) * SEGMENT_HEADER_SIZE;
  let end = Math.max(
    Header.end,
    bytes.readUInt32LE(Header.segments) + segmentTable,
    ...segments.map(({ offset, fileSize }) => offset + fileSize),
    ...sections.filter(isLoaded).map((s) => s.offset + elf.contentsOf(s).length),
  );
  const parts = [Buffer.from(bytes.subarray(0, end))];
  const append = (part: Buffer): number => {
    const start = end + (-end & 3);
    parts.push(Buffer.alloc(start - end), Buffer.from(part));
    end = start + part.length;
    return start;
  };

  const names = sections[bytes.readUInt16LE(Header.sectionNames)];
  const headers = sections.map((section, index) => {
    const header = Buffer.from(bytes.subarray(section.header, section.header + SectionHeader.end));
    if (index === 0 || isLoaded(section)) return header;
    if (section !== names && drops(section)) return header.fill(0);
    header.writeUInt32LE(append(elf.contentsOf(section)), SectionHeader.offset);
    return header;
  });
  parts[0].writeUInt32LE(append(Buffer.concat(headers)), Header.sections);
  return Buffer.concat(parts);
}

/** The memory image of some sections, from the lowest load address to the highest. */
export function rawBinary(
  elf: ElfImage,
  keeps: (section: Section) => boolean = () => true,
): Buffer {
  const placed = elf.sections
    .filter((section) => isLoaded(section) && elf.contentsOf(section).length > 0 && keeps(section))
    .map((section) => {
      const segment = elf.segments.find(
        ({ offset, fileSize }) => section.offset >= offset && section.offset < offset + fileSize,
      );
      const shift = segment ? segment.physicalAddress - segment.address : 0;
      return { address: section.address + shift, contents: elf.contentsOf(section) };
    });
  if (placed.length === 0) return Buffer.alloc(0);
  const start = Math.min(...placed.map(({ address }) => address));
  const size =
    Math.max(...placed.map(({ address, contents }) => address + contents.length)) - start;
  if (size > LARGEST_RAW_BINARY) {
    throw new UserError(`its sections lie ${size} bytes apart, too far for a raw binary`);
  }
  const image = Buffer.alloc(size);
  for (const { address, contents } of placed) image.set(contents, address - start);
  return image;
}

/** Changes an object file in place so that linkers leave its loadable notes out. */
export function excludeNotes(elf: ElfImage): string[] {
  const notes = elf.sections.filter((s) => isLoaded(s) && s.name.startsWith('.note.gnu.'));
  for (const { header } of notes) {
    // Linkers know the note by its name and type too, and would make a merged one of their own.
    const name = elf.bytes.readUInt32LE(header + SectionHeader.name);
    elf.bytes.writeUInt32LE(name + '.note'.length, header + SectionHeader.name);
    elf.bytes.writeUInt32LE(SectionType.progbits, header + SectionHeader.type);
    elf.bytes.writeUInt32LE(SectionFlag.exclude, header + SectionHeader.flags);
  }
  return notes.map(({ name }) => name);
}

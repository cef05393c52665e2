import { UserError } from '../../user-error';
import type { Elf, Section } from './elf';
import { SectionFlag, SectionType } from './layout';

const LARGEST_RAW_BINARY = 64 << 20;

export const isDebugging = ({ name }: Section): boolean => /^\.(z?debug|stab)/.test(name);

/** The header of a section, as a part of the file's own bytes. */
function headerBytes({ bytes, header, layout }: Elf, index: number): Uint8Array {
  const start = header.sectionTable + index * layout.sectionHeader.size;
  return bytes.subarray(start, start + layout.sectionHeader.size);
}

/**
 * A linked program without some of the sections that are not loaded. What is loaded stays at its
 * offset. A dropped section leaves an empty header, so that symbols keep their section numbers.
 */
export function withoutSections(elf: Elf, drops: (section: Section) => boolean): Uint8Array {
  const { bytes, header, layout, sections, segments } = elf;
  if (sections.length === 0) return bytes;
  let end = Math.max(
    layout.fileHeader.size,
    header.segmentTable + header.segmentCount * layout.segmentHeader.size,
    ...segments.map(({ offset, fileSize }) => offset + fileSize),
    ...sections.filter((s) => s.loaded).map((s) => s.header.offset + s.stored.length),
  );
  const parts: Uint8Array[] = [Buffer.from(bytes.subarray(0, end))];
  const append = (part: Uint8Array): number => {
    const start = end + (-end & (elf.addressSize - 1));
    parts.push(Buffer.alloc(start - end), part);
    end = start + part.length;
    return start;
  };

  const headers = sections.map((section, index) => {
    const copy = Buffer.from(headerBytes(elf, index));
    if (index === 0 || section.loaded) return copy;
    if (index !== header.sectionNames && drops(section)) return copy.fill(0);
    layout.sectionHeader.write(copy, { offset: append(section.stored) });
    return copy;
  });
  layout.fileHeader.write(parts[0], { sectionTable: append(Buffer.concat(headers)) });
  return Buffer.concat(parts);
}

/** The memory image of some sections, from the lowest load address to the highest. */
export function rawBinary(elf: Elf, keeps: (section: Section) => boolean = () => true): Buffer {
  const placed = elf.sections
    .filter((section) => section.loaded && section.stored.length > 0 && keeps(section))
    .map(({ header, start, stored }) => {
      const segment = elf.segments.find(
        ({ offset, fileSize }) => header.offset >= offset && header.offset < offset + fileSize,
      );
      const shift = segment ? segment.physicalStart - segment.start : 0;
      return { address: start + shift, contents: stored };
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
export function excludeNotes(elf: Elf): string[] {
  const notes = elf.sections.filter(({ loaded, name }) => loaded && name.startsWith('.note.gnu.'));
  for (const note of notes) {
    // Linkers know the note by its name and type too, and would make a merged one of their own.
    elf.layout.sectionHeader.write(headerBytes(elf, elf.sections.indexOf(note)), {
      name: note.header.name + '.note'.length,
      type: SectionType.programBits,
      flags: SectionFlag.exclude,
    });
  }
  return notes.map(({ name }) => name);
}

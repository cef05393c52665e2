import { basename } from 'node:path';
import { isGuestProgram } from '../build';
import { FileSystem } from '../formats/disk';
import { Elf } from '../formats/elf/elf';
import { UserError } from '../user-error';

const MOST_NAMES = 5;

function filesInRoot(image: Uint8Array): Map<string, Buffer> {
  const disk = new FileSystem(image);
  const files = disk.list('/').filter(({ type }) => type === 'file');
  return new Map(files.map(({ name }) => [name, Buffer.from(disk.read(`/${name}`))]));
}

/** What the guest loads. Debug information differs between builds of the same program. */
function loadedPart(program: Buffer): Buffer {
  const { layout, segments } = new Elf(program);
  return Buffer.concat(
    segments.map(({ offset, fileSize }) =>
      program.subarray(Math.max(offset, layout.fileHeader.size), offset + fileSize),
    ),
  );
}

/** The programs of a freshly built disk that a kept one lacks, or has in another version. */
export function outdatedPrograms(kept: Uint8Array, built: Uint8Array): string[] {
  try {
    const keptFiles = filesInRoot(kept);
    const isOutdated = ([name, program]: [string, Buffer]): boolean => {
      if (!isGuestProgram(program)) return false;
      const old = keptFiles.get(name);
      return !old || !isGuestProgram(old) || !loadedPart(old).equals(loadedPart(program));
    };
    return [...filesInRoot(built)].filter(isOutdated).map(([name]) => name);
  } catch (error) {
    // A fork may have a disk format of its own.
    if (error instanceof UserError) return [];
    throw error;
  }
}

export function describeOutdated(disk: string, programs: readonly string[]): string {
  const others = programs.length - MOST_NAMES;
  const names =
    programs.slice(0, MOST_NAMES).join(', ') + (others > 0 ? ` and ${others} more` : '');
  return (
    `${basename(disk)} does not have this build's ${names}, since no rebuild changes a kept disk. ` +
    'Name a new disk, or put the built programs on this one with --put ("files").'
  );
}

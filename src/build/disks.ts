import { readFileSync } from 'node:fs';
import { DiskLimitError, FileSystem } from '../formats/disk';
import { UserError } from '../user-error';
import { guestName } from './artifacts';
import { isGuestProgram, parseGuestElf } from './target';
import { withoutSections } from '../formats/elf/rewrite';
import { readHead, statOf } from './files';
import type { BuiltSystem } from './types';

const SECTOR = 512;
/** Disks are held in memory. Stock xv6's two have 5 MB and 0.5 MB, and some forks' have 512 MB. */
export const LARGEST_IMAGE = 1 << 30;
const LARGEST_HOST_FILE = 64 << 20;

export const UNSIGNED =
  'the boot sector is not signed, so no PC would boot it: bytes 510 and 511 must be 0x55 0xaa. ' +
  "Check the step that signs the boot block (sign.pl in MIT's xv6), and that it goes first on the disk.";

export function isUnsigned(bootImage: string): boolean {
  return readHead(bootImage, SECTOR).toString('hex', SECTOR - 2) !== '55aa';
}

/** Checks first, since reading a device or a pipe might never end. */
function readWithin(path: string, limit: number, kind: string): Buffer {
  const stats = statOf(path);
  if (stats === undefined) throw new UserError(`There is no file ${path}.`);
  if (!stats.isFile()) throw new UserError(`${path} is not a plain file.`);
  if (stats.size > limit) {
    throw new UserError(
      `${path} has ${stats.size} bytes. The limit for ${kind} is ${limit >> 20} MB.`,
    );
  }
  return readFileSync(path);
}

/** A disk image, filled up to a whole number of sectors. */
export function readImage(path: string): Uint8Array {
  const bytes = readWithin(path, LARGEST_IMAGE, 'a disk image');
  if (bytes.length === 0) throw new UserError(`The disk image ${path} is empty. Build it again.`);
  // A small Buffer may be a slice of a shared pool, and a large one is costly to copy.
  const isWhole = bytes.length % SECTOR === 0 && bytes.buffer.byteLength === bytes.length;
  if (isWhole) return new Uint8Array(bytes.buffer);
  const image = new Uint8Array(Math.ceil(bytes.length / SECTOR) * SECTOR);
  image.set(bytes);
  return image;
}

/** Adds host files to the root of a file system. A program that does not fit is stripped. */
export function putHostFiles(image: Uint8Array, paths: readonly string[]): void {
  if (paths.length === 0) return;
  const disk = new FileSystem(image);
  for (const path of paths) {
    const contents = readWithin(path, LARGEST_HOST_FILE, "a file for the guest's disk");
    try {
      disk.put(guestName(path), contents);
    } catch (error) {
      if (!(error instanceof DiskLimitError && isGuestProgram(contents))) throw error;
      disk.put(guestName(path), stripOrThrow(contents, error));
    }
  }
}

function stripOrThrow(program: Buffer, original: Error): Uint8Array {
  try {
    return withoutSections(parseGuestElf(program), () => true);
  } catch {
    throw original;
  }
}

/** Fresh copies of both disks, with the system's host files put in. */
export function readDisks(system: BuiltSystem): { boot: Uint8Array; fs: Uint8Array } {
  const fs = readImage(system.fsImage);
  putHostFiles(fs, system.files);
  return { boot: readImage(system.bootImage), fs };
}

import * as fs from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { putHostFiles, readImage } from '../build';
import { FileSystem } from '../guest/disk';
import { UserError } from '../user-error';
import { lockPath } from './file-lock';

const SECTOR = 512;

function realPathOf(path: string): string {
  if (fs.existsSync(path)) return fs.realpathSync(path);
  if (!fs.existsSync(dirname(path))) {
    throw new UserError(`Cannot make the disk ${path}: its folder does not exist.`);
  }
  return join(fs.realpathSync(dirname(path)), basename(path));
}

function hasKnownFormat(image: Uint8Array): boolean {
  try {
    return Boolean(new FileSystem(image));
  } catch (error) {
    if (error instanceof UserError) return false;
    throw error;
  }
}

/** A guest would write over whatever file it was given by mistake. A blank one has nothing to lose. */
function readKept(path: string, built: Uint8Array): Uint8Array {
  const { size } = fs.statSync(path);
  if (size > 0 && size % SECTOR === 0) {
    const image = readImage(path);
    if (hasKnownFormat(image) || !hasKnownFormat(built) || !image.some(Boolean)) return image;
  }
  throw new UserError(
    `${path} is not a disk image of xv6's. Name a new file, and it will be made.`,
  );
}

function explain(error: unknown, path: string): unknown {
  const { code } = error as NodeJS.ErrnoException;
  if (code === undefined) return error;
  const isFull = ['ENOSPC', 'EDQUOT', 'EFBIG'].includes(code);
  const cause = isFull
    ? 'there is no room for it. Free some space'
    : `${code}. Check its permissions`;
  return new UserError(`Cannot write the disk ${path}: ${cause}. What it held so far is intact.`);
}

/**
 * A file system image that outlives the run. Each sector goes to the file as the guest writes it,
 * and other changes replace the file whole. So a kill at any instant leaves what a power cut would,
 * which xv6's log recovers from.
 */
export class KeptDisk {
  /** Set once a write has failed. None follows it, since that could tear a transaction. */
  failure: unknown;
  private descriptor?: number;

  private constructor(
    readonly path: string,
    readonly image: Uint8Array,
    private readonly unlock: () => void,
  ) {}

  /** `built`, which has `files` in it already, is the content of a disk that does not exist yet. */
  static async open(file: string, built: Uint8Array, files: readonly string[]): Promise<KeptDisk> {
    const path = realPathOf(resolve(file));
    const unlock = await lockPath(path);
    if (!unlock) {
      throw new UserError(`Another run is using the disk ${file}. Stop it, or name another disk.`);
    }
    try {
      const isNew = !fs.existsSync(path);
      const disk = new KeptDisk(path, isNew ? built : readKept(path, built), unlock);
      if (!isNew) disk.descriptor = fs.openSync(path, 'r+');
      if (!isNew && files.length > 0) putHostFiles(disk.image, files);
      if (isNew || files.length > 0) disk.replaceFile();
      return disk;
    } catch (error) {
      unlock();
      throw explain(error, path);
    }
  }

  writeSector(sector: number): void {
    const offset = sector * SECTOR;
    this.attempt((descriptor) => fs.writeSync(descriptor, this.image, offset, SECTOR, offset));
  }

  /** For when the image has changed other than by the guest's writes. */
  writeAll(): void {
    this.attempt(() => this.replaceFile());
  }

  close(): void {
    this.attempt(fs.fsyncSync);
    this.closeFile();
    this.unlock();
  }

  private attempt(write: (descriptor: number) => void): void {
    try {
      if (!this.failure && this.descriptor !== undefined) write(this.descriptor);
    } catch (error) {
      this.failure = explain(error, this.path);
    }
  }

  private closeFile(): void {
    if (this.descriptor !== undefined) fs.closeSync(this.descriptor);
    this.descriptor = undefined;
  }

  private replaceFile(): void {
    const mode = this.descriptor === undefined ? undefined : fs.fstatSync(this.descriptor).mode;
    // The lock makes one name enough, so a draft that a kill leaves is reused.
    const draft = join(dirname(this.path), `.${basename(this.path)}.xv6-draft`);
    this.closeFile();
    try {
      fs.rmSync(draft, { force: true });
      fs.writeFileSync(draft, this.image, { flag: 'wx', flush: true, mode });
      fs.renameSync(draft, this.path);
    } finally {
      fs.rmSync(draft, { force: true });
    }
    this.descriptor = fs.openSync(this.path, 'r+');
  }
}

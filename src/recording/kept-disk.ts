import * as fs from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { putHostFiles, readImage } from '../build';
import { keptName } from '../build/kept-name';
import { FileSystem } from '../formats/disk';
import { UserError } from '../user-error';
import { FileLock } from './file-lock';
import type { RunEvents } from './run-events';

const SECTOR = 512;
/** The file system's index among the machine's disks. */
const FILE_SYSTEM_DISK = 1;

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

/** What a run on this disk would start from. The file is neither made nor changed. */
export function readSnapshot(
  file: string,
  built: Uint8Array,
  files: readonly string[],
): Uint8Array {
  if (!fs.existsSync(file)) return built;
  const image = readKept(file, built);
  putHostFiles(image, files);
  return image;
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

function inUse(file: string): UserError {
  return new UserError(`Another run is using the disk ${file}. Stop it first, or choose another.`);
}

/** Does something to a disk image while no run can open it. */
export async function withDiskLocked(file: string, action: () => void): Promise<void> {
  if (!fs.existsSync(file)) return action();
  const lock = await FileLock.take(fs.realpathSync(file));
  if (!lock) throw inUse(file);
  try {
    action();
  } finally {
    lock.release();
  }
}

/**
 * A file system image that outlives the run. Each sector goes to the file as the guest writes it,
 * so a kill at any instant leaves what a power cut would, which xv6's log recovers from. Other
 * changes either replace the file whole, or leave a copy of it first.
 */
export class KeptDisk {
  /** Set once a write has failed. None follows it, since that could tear a transaction. */
  failure: unknown;
  private descriptor?: number;

  private constructor(
    readonly path: string,
    readonly image: Uint8Array,
    private readonly lock: FileLock,
  ) {}

  /** `built`, which has `files` in it already, is the content of a disk that does not exist yet. */
  static async open(file: string, built: Uint8Array, files: readonly string[]): Promise<KeptDisk> {
    const path = realPathOf(resolve(file));
    const lock = await FileLock.take(path);
    if (!lock) throw inUse(file);
    let disk: KeptDisk | undefined;
    try {
      const isNew = !fs.existsSync(path);
      disk = new KeptDisk(path, isNew ? built : readKept(path, built), lock);
      if (!isNew) disk.descriptor = fs.openSync(path, 'r+');
      if (!isNew && files.length > 0) putHostFiles(disk.image, files);
      if (isNew || files.length > 0) disk.replaceFile();
      if (!(await lock.followInode())) throw inUse(file);
      return disk;
    } catch (error) {
      disk?.closeFile();
      lock.release();
      throw explain(error, path);
    }
  }

  /** Keeps the file as the disk is at the furthest moment of the run. */
  follow(events: RunEvents, notify: (message: string) => void): void {
    events.onDiskWrite((disk, sector) => {
      if (disk === FILE_SYSTEM_DISK) this.writeSector(sector);
    });
    events.onFutureDropped(() => {
      const notice = this.writeAll();
      if (notice) notify(notice);
    });
  }

  close(): void {
    this.attempt(fs.fsyncSync);
    this.closeFile();
    this.lock.release();
  }

  private writeSector(sector: number): void {
    const offset = sector * SECTOR;
    this.attempt((descriptor) => fs.writeSync(descriptor, this.image, offset, SECTOR, offset));
  }

  /**
   * For when the image has gone back to an earlier moment. If the file has later writes, it is
   * kept under another name, and the result is a sentence that says so.
   */
  private writeAll(): string | undefined {
    return this.attempt((descriptor) => {
      const later = Buffer.alloc(this.image.length);
      fs.readSync(descriptor, later, 0, later.length, 0);
      if (later.equals(this.image)) return undefined;
      const kept = keptName(this.path);
      fs.renameSync(this.writeDraft(later), kept);
      this.overwrite(descriptor);
      return `The disk ${this.path} has gone back to this moment. What it held is kept as ${kept}.`;
    });
  }

  private attempt<T>(write: (descriptor: number) => T): T | undefined {
    try {
      if (!this.failure && this.descriptor !== undefined) return write(this.descriptor);
    } catch (error) {
      this.failure = explain(error, this.path);
    }
    return undefined;
  }

  private closeFile(): void {
    if (this.descriptor !== undefined) fs.closeSync(this.descriptor);
    this.descriptor = undefined;
  }

  private overwrite(descriptor: number): void {
    const { image } = this;
    for (let done = 0; done < image.length;) {
      done += fs.writeSync(descriptor, image, done, image.length - done, done);
    }
    fs.fsyncSync(descriptor);
  }

  /** Gives the path of a whole copy beside the disk, with the disk's permissions. */
  private writeDraft(contents: Uint8Array): string {
    const mode = this.descriptor === undefined ? undefined : fs.fstatSync(this.descriptor).mode;
    // The lock makes one name enough, so a draft that a kill leaves is reused.
    const draft = join(dirname(this.path), `.${basename(this.path)}.xv6-draft`);
    fs.rmSync(draft, { force: true });
    try {
      fs.writeFileSync(draft, contents, { flag: 'wx', flush: true, mode });
    } catch (error) {
      fs.rmSync(draft, { force: true });
      throw error;
    }
    return draft;
  }

  private replaceFile(): void {
    const draft = this.writeDraft(this.image);
    // A rename would leave the file's other names with the old contents.
    if (this.descriptor !== undefined && fs.fstatSync(this.descriptor).nlink > 1) {
      this.overwrite(this.descriptor);
      fs.rmSync(draft);
      return;
    }
    this.closeFile();
    fs.renameSync(draft, this.path);
    this.descriptor = fs.openSync(this.path, 'r+');
  }
}

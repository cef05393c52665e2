/** Checks a disk image against the format in xv6/kernel/fs.h, sharing no code with the product. */

const BLOCK = 512;
const INODE_SIZE = 64;
const DIRECT_BLOCKS = 12;
const ENTRY_SIZE = 16;
const ROOT = 1;
const DIRECTORY = 1;

interface Inode {
  readonly type: number;
  readonly links: number;
  readonly contents: Buffer;
  /** With the indirect block. */
  readonly blocks: readonly number[];
}

export interface DiskReport {
  readonly problems: readonly string[];
  /** The contents of everything that is not a directory, by path. */
  readonly files: ReadonlyMap<string, Buffer>;
  readonly directories: readonly string[];
  readonly freeBytes: number;
}

export function fsck(image: Uint8Array): DiskReport {
  return new Checker(Buffer.from(image.buffer, image.byteOffset, image.length)).check();
}

class Checker {
  private readonly problems: string[] = [];
  private readonly files = new Map<string, Buffer>();
  private readonly directories: string[] = [];
  private readonly inodes = new Map<number, Inode>();
  private readonly linksFound = new Map<number, number>();

  constructor(private readonly disk: Buffer) {}

  check(): DiskReport {
    const [size, dataBlocks, inodeCount, , logStart, inodeStart, bitmapStart] = this.words(
      BLOCK,
      7,
    );
    if (this.words(logStart * BLOCK, 1)[0] !== 0) this.problems.push('the log is not empty');

    for (let number = ROOT; number < inodeCount; number++) {
      this.readInode(number, inodeStart * BLOCK + number * INODE_SIZE);
    }
    this.walk(ROOT, ROOT, '/');
    for (const [number, { links }] of this.inodes) {
      const found = this.linksFound.get(number) ?? 0;
      if (found === 0) this.problems.push(`inode ${number} is in use but has no name`);
      else if (found !== links) this.problems.push(`inode ${number}: ${found} links, not ${links}`);
    }

    const freeBlocks = this.checkBitmap(bitmapStart, size - dataBlocks, size);
    const { problems, files, directories } = this;
    return { problems, files, directories, freeBytes: freeBlocks * BLOCK };
  }

  private words(offset: number, count: number): number[] {
    return Array.from({ length: count }, (_, index) => this.disk.readUInt32LE(offset + 4 * index));
  }

  private readInode(number: number, offset: number): void {
    const type = this.disk.readInt16LE(offset);
    if (type === 0) return;
    const [size, ...addresses] = this.words(offset + 8, 1 + DIRECT_BLOCKS + 1);
    const indirect = addresses.pop() ?? 0;
    if (indirect !== 0) addresses.push(...this.words(indirect * BLOCK, BLOCK / 4));

    const needed = addresses.slice(0, Math.ceil(size / BLOCK));
    if (needed.includes(0) || needed.length * BLOCK < size) {
      this.problems.push(`inode ${number} lacks blocks for its ${size} bytes`);
    }
    const parts = needed.map((block) => this.disk.subarray(block * BLOCK, (block + 1) * BLOCK));
    this.inodes.set(number, {
      type,
      links: this.disk.readInt16LE(offset + 6),
      contents: Buffer.concat(parts, size),
      blocks: [indirect, ...addresses].filter((block) => block !== 0),
    });
  }

  private entriesOf(directory: Inode): Map<string, number> {
    const entries = new Map<string, number>();
    for (let offset = 0; offset < directory.contents.length; offset += ENTRY_SIZE) {
      const number = directory.contents.readUInt16LE(offset);
      const [name] = directory.contents.toString('latin1', offset + 2, offset + 16).split('\0');
      if (number === 0) continue;
      if (entries.has(name) || name === '') this.problems.push(`the name "${name}" is not usable`);
      entries.set(name, number);
    }
    return entries;
  }

  private walk(self: number, parent: number, path: string): void {
    this.directories.push(path);
    const entries = this.entriesOf(this.inodes.get(self) as Inode);
    if (entries.get('.') !== self || entries.get('..') !== parent) {
      this.problems.push(`${path} has a wrong "." or ".."`);
    }
    entries.delete('.');

    for (const [name, number] of entries) {
      const inode = this.inodes.get(number);
      const seen = this.linksFound.get(number) ?? 0;
      this.linksFound.set(number, seen + 1);
      if (name === '..') continue;
      if (!inode) this.problems.push(`${path}${name} names a free inode`);
      else if (inode.type !== DIRECTORY) this.files.set(path + name, inode.contents);
      else if (seen > 0) this.problems.push(`${path}${name} is a directory's second name`);
      else this.walk(number, self, `${path}${name}/`);
    }
  }

  /** Returns how many blocks are free. */
  private checkBitmap(bitmapStart: number, firstData: number, size: number): number {
    const owned = new Set<number>();
    for (const block of [...this.inodes.values()].flatMap((inode) => inode.blocks)) {
      if (owned.has(block) || block < firstData || block >= size) {
        this.problems.push(`block ${block} is in a file that cannot own it`);
      }
      owned.add(block);
    }
    for (let block = 0; block < size; block++) {
      const marked = ((this.disk[bitmapStart * BLOCK + (block >> 3)] >> (block & 7)) & 1) === 1;
      if (marked !== (block < firstData || owned.has(block))) {
        this.problems.push(`block ${block} is wrongly marked ${marked ? 'used' : 'free'}`);
      }
    }
    return size - firstData - owned.size;
  }
}

import { UserError } from '../../user-error';
import { type DiskLayout, Inode, inodeOffset, InodeType, readLayout, ROOT_INODE } from './layout';

export interface DirectoryEntry {
  readonly name: string;
  readonly inode: number;
  readonly type: 'directory' | 'file' | 'device';
  readonly size: number;
}

/** The file is too large for xv6, or for the room that is left. A smaller one might fit. */
export class DiskLimitError extends UserError {}

interface DirectorySlot {
  readonly offset: number;
  readonly inode: number;
  readonly name: string;
}

/** An xv6 file system of any x86 revision, read and changed in place. */
export class FileSystem {
  readonly layout: DiskLayout;
  private readonly view: DataView;

  constructor(private readonly image: Uint8Array) {
    this.view = new DataView(image.buffer, image.byteOffset, image.byteLength);
    this.layout = readLayout(this.view);
  }

  get largestFile(): number {
    const { directBlocks, blockSize } = this.layout;
    return (directBlocks + blockSize / 4) * blockSize;
  }

  get freeBytes(): number {
    return this.freeBlocks().length * this.layout.blockSize;
  }

  list(path = '/'): DirectoryEntry[] {
    const directory = this.lookUp(path);
    if (this.typeOf(directory) !== InodeType.directory) {
      throw new UserError(`${path} on the guest's disk is not a directory.`);
    }
    return this.slotsOf(directory)
      .filter(({ inode }) => inode !== 0)
      .map(({ name, inode }) => {
        const type = (['directory', 'file'] as const)[this.typeOf(inode) - 1] ?? 'device';
        return { name, inode, type, size: this.sizeOf(inode) };
      });
  }

  read(path: string): Uint8Array {
    return this.contentsOf(this.lookUp(path));
  }

  /** Adds a file to the root, or replaces it there. If this throws, the image is as it was. */
  put(name: string, contents: Uint8Array): void {
    const { nameLength } = this.layout;
    const encoded = new TextEncoder().encode(name);
    if (encoded.length === 0 || encoded.length > nameLength || /[/\0]/.test(name)) {
      throw new UserError(
        `"${name}" cannot be a name on the guest's disk, which allows 1 to ${nameLength} bytes. ` +
          'Rename the file.',
      );
    }
    if (contents.length > this.largestFile) {
      throw new DiskLimitError(
        `${name} has ${contents.length} bytes, but an xv6 file holds at most ${this.largestFile}.`,
      );
    }
    const draft = new FileSystem(new Uint8Array(this.image));
    draft.recoverLog();
    draft.link(name, encoded, contents);
    this.image.set(draft.image);
  }

  /** A guest that was stopped may have left a commit, which at boot would undo part of our change. */
  private recoverLog(): void {
    const { logStart, logBlocks, blockSize, dataEnd } = this.layout;
    if (logStart === undefined) return;
    const header = logStart * blockSize;
    const count = this.word(header);
    if (count >= logBlocks) throw damaged();
    for (let index = 0; index < count; index++) {
      const home = this.word(header + 4 + 4 * index);
      if (home >= dataEnd) throw damaged();
      this.block(home).set(this.block(logStart + 1 + index));
    }
    this.setWord(header, 0);
  }

  private link(name: string, encodedName: Uint8Array, contents: Uint8Array): void {
    const entrySize = this.layout.nameLength + 2;
    const slots = this.slotsOf(ROOT_INODE);
    const old = slots.find((slot) => slot.inode !== 0 && slot.name === name);
    if (old !== undefined) {
      if (this.typeOf(old.inode) !== InodeType.file) {
        throw new UserError(`${name} on the guest's disk is not a plain file. Rename yours.`);
      }
      this.unlink(old.inode);
    }

    const room = this.freeBytes;
    const free = this.freeBlocks().reverse();
    const allocate = (): number => {
      const block = free.pop();
      if (block === undefined) {
        throw new DiskLimitError(
          `${name} has ${contents.length} bytes, but the guest's disk has only ${room} free. ` +
            'Raise FSSIZE in param.h, or leave something out.',
        );
      }
      this.markUsed(block, true);
      this.block(block).fill(0);
      return block;
    };

    const inode = this.allocateInode(name);
    this.write(inode, 0, contents, allocate);
    const entry = new Uint8Array(entrySize);
    entry.set([inode & 0xff, inode >> 8, ...encodedName]);
    const slot = old ?? slots.find((candidate) => candidate.inode === 0);
    this.write(ROOT_INODE, slot?.offset ?? slots.length * entrySize, entry, allocate);
  }

  private allocateInode(name: string): number {
    for (let inode = ROOT_INODE + 1; inode < this.layout.inodeCount; inode++) {
      if (this.typeOf(inode) !== InodeType.free) continue;
      const offset = this.offsetOf(inode);
      this.image.fill(0, offset, offset + this.layout.inodeSize);
      this.view.setUint16(offset + Inode.type, InodeType.file, true);
      this.view.setUint16(offset + Inode.links, 1, true);
      return inode;
    }
    throw new UserError(`The guest's disk has no inode left for ${name}. Raise NINODES in mkfs.c.`);
  }

  private unlink(inode: number): void {
    const offset = this.offsetOf(inode);
    const links = this.view.getUint16(offset + Inode.links, true) - 1;
    if (links > 0) return this.view.setUint16(offset + Inode.links, links, true);
    const { blockSize, directBlocks } = this.layout;
    const blocks = Array.from({ length: Math.ceil(this.sizeOf(inode) / blockSize) }, (_, index) =>
      this.blockOf(inode, index),
    );
    blocks.push(this.follow(offset + Inode.addresses + 4 * directBlocks));
    for (const block of blocks) if (block !== 0) this.markUsed(block, false);
    this.image.fill(0, offset, offset + this.layout.inodeSize);
  }

  /** `bytes` must start at a block boundary or stay within one block. */
  private write(inode: number, start: number, bytes: Uint8Array, allocate: () => number): void {
    const { blockSize } = this.layout;
    for (let done = 0; done < bytes.length; done += blockSize) {
      const block = this.blockOf(inode, Math.floor((start + done) / blockSize), allocate);
      this.block(block).set(bytes.subarray(done, done + blockSize), start % blockSize);
    }
    const size = Math.max(this.sizeOf(inode), start + bytes.length);
    this.setWord(this.offsetOf(inode) + Inode.size, size);
  }

  private lookUp(path: string): number {
    let inode = ROOT_INODE;
    for (const name of path.split('/').filter((part) => part !== '')) {
      const slots = this.typeOf(inode) === InodeType.directory ? this.slotsOf(inode) : [];
      const slot = slots.find((candidate) => candidate.inode !== 0 && candidate.name === name);
      if (slot === undefined) throw new UserError(`The guest's disk has no ${path}.`);
      inode = slot.inode;
    }
    return inode;
  }

  private slotsOf(directory: number): DirectorySlot[] {
    const bytes = this.contentsOf(directory);
    const entrySize = this.layout.nameLength + 2;
    const decoder = new TextDecoder();
    return Array.from({ length: Math.floor(bytes.length / entrySize) }, (_, index) => {
      const offset = index * entrySize;
      const [name] = decoder.decode(bytes.subarray(offset + 2, offset + entrySize)).split('\0');
      return { offset, inode: bytes[offset] | (bytes[offset + 1] << 8), name };
    });
  }

  private contentsOf(inode: number): Uint8Array {
    const { blockSize } = this.layout;
    const size = this.sizeOf(inode);
    if (size > this.largestFile) {
      throw new UserError(`A file of ${size} bytes is more than stock xv6's disk format can hold.`);
    }
    const contents = new Uint8Array(size);
    for (let start = 0; start < size; start += blockSize) {
      // mkfs rounds the root's size up, which can leave a block with no address.
      const block = this.blockOf(inode, start / blockSize);
      if (block !== 0) contents.set(this.block(block).subarray(0, size - start), start);
    }
    return contents;
  }

  private blockOf(inode: number, index: number, allocate?: () => number): number {
    const { directBlocks, blockSize } = this.layout;
    const addresses = this.offsetOf(inode) + Inode.addresses;
    if (index < directBlocks) return this.follow(addresses + 4 * index, allocate);
    if (index - directBlocks >= blockSize / 4) throw damaged();
    const indirect = this.follow(addresses + 4 * directBlocks, allocate);
    return indirect && this.follow(indirect * blockSize + 4 * (index - directBlocks), allocate);
  }

  /** The block number stored at a position. Zero means none, unless one may be allocated. */
  private follow(position: number, allocate?: () => number): number {
    if (allocate && this.word(position) === 0) this.setWord(position, allocate());
    const block = this.word(position);
    if (block !== 0 && (block < this.layout.dataStart || block >= this.layout.dataEnd)) {
      throw damaged();
    }
    return block;
  }

  private freeBlocks(): number[] {
    const { dataStart, dataEnd } = this.layout;
    const free: number[] = [];
    for (let block = dataStart; block < dataEnd; block++) {
      if ((this.image[this.bitmapByte(block)] & (1 << (block % 8))) === 0) free.push(block);
    }
    return free;
  }

  private markUsed(block: number, used: boolean): void {
    if (used) this.image[this.bitmapByte(block)] |= 1 << (block % 8);
    else this.image[this.bitmapByte(block)] &= ~(1 << (block % 8));
  }

  private bitmapByte(block: number): number {
    return this.layout.bitmapStart * this.layout.blockSize + (block >>> 3);
  }

  private offsetOf(inode: number): number {
    if (inode >= this.layout.inodeCount) throw damaged();
    return inodeOffset(this.layout, inode);
  }

  private typeOf(inode: number): number {
    return this.view.getUint16(this.offsetOf(inode) + Inode.type, true);
  }

  private sizeOf(inode: number): number {
    return this.word(this.offsetOf(inode) + Inode.size);
  }

  private block(number: number): Uint8Array {
    const { blockSize } = this.layout;
    return this.image.subarray(number * blockSize, (number + 1) * blockSize);
  }

  private word(position: number): number {
    return this.view.getUint32(position, true);
  }

  private setWord(position: number, value: number): void {
    this.view.setUint32(position, value, true);
  }
}

function damaged(): UserError {
  return new UserError("The guest's file system is damaged. Start from a freshly built disk.");
}

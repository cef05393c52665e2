import { UserError } from '../../user-error';

/** Where things are on a disk. Positions and counts are in blocks, sizes in bytes. */
export interface DiskLayout {
  readonly blockSize: number;
  readonly inodeStart: number;
  readonly inodeCount: number;
  readonly inodeSize: number;
  readonly bitmapStart: number;
  readonly dataStart: number;
  readonly dataEnd: number;
  /** Absent before revision 6, which brought the log. */
  readonly logStart?: number;
  readonly logBlocks: number;
  /** NDIRECT. The address after these is that of the indirect block. */
  readonly directBlocks: number;
  /** DIRSIZ. */
  readonly nameLength: number;
}

/** Offsets in `struct dinode`. */
export const Inode = { type: 0, links: 6, size: 8, addresses: 12 } as const;
export const InodeType = { free: 0, directory: 1, file: 2, device: 3 } as const;
export const ROOT_INODE = 1;

const BLOCK_SIZES = [512, 1024, 2048, 4096];
/** Forks that borrow from the RISC-V version put this before the superblock's other words. */
const MAGIC = 0x10203040;

export function inodeOffset(
  { blockSize, inodeStart, inodeSize }: Pick<DiskLayout, 'blockSize' | 'inodeStart' | 'inodeSize'>,
  inode: number,
): number {
  const perBlock = Math.floor(blockSize / inodeSize);
  return (inodeStart + Math.floor(inode / perBlock)) * blockSize + (inode % perBlock) * inodeSize;
}

/**
 * Works out the format from the image alone. The superblock has three words (size, data blocks,
 * inodes), four (with a log at the end of the disk) or seven (with the start of each region). What
 * it leaves to fs.h, and forks change, is read off the root directory and the larger files.
 */
export function readLayout(image: DataView): DiskLayout {
  for (const blockSize of BLOCK_SIZES) {
    try {
      const layout = layoutWith(image, blockSize);
      if (layout !== undefined) return layout;
    } catch (error) {
      // A wrong guess leads outside the image.
      if (!(error instanceof RangeError)) throw error;
    }
  }
  throw new UserError(
    'The disk does not hold an xv6 file system in a known format. ' +
      "If the tree has a format of its own, add files through the Makefile's mkfs.",
  );
}

function layoutWith(image: DataView, blockSize: number): DiskLayout | undefined {
  const word = (offset: number): number => image.getUint32(offset, true);
  const superblock = blockSize + (word(blockSize) === MAGIC ? 4 : 0);
  const [size, , inodeCount, logBlocks, logStart, inodes, bitmap] = Array.from(
    { length: 7 },
    (_, index) => word(superblock + 4 * index),
  );
  if (size === 0 || size * blockSize > image.byteLength || inodeCount > 0x10000) return undefined;
  const hasStarts = inodes !== 0;
  const inodeStart = hasStarts ? inodes : 2;

  // Inode 0 is never used, so the root's type is the first thing in the table.
  let inodeSize = 0;
  while (inodeSize < blockSize && word(inodeStart * blockSize + inodeSize) === 0) inodeSize += 4;
  const root = inodeOffset({ blockSize, inodeStart, inodeSize }, ROOT_INODE);
  if (inodeSize < 20 || image.getUint16(root, true) !== InodeType.directory) return undefined;

  const nameLength = nameLengthOf(image, word(root + Inode.addresses) * blockSize, blockSize);
  if (nameLength === undefined) return undefined;

  const inodeBlocks = Math.floor(inodeCount / Math.floor(blockSize / inodeSize)) + 1;
  const bitmapStart = hasStarts ? bitmap : inodeStart + inodeBlocks;
  const regions = {
    blockSize,
    inodeStart,
    inodeCount,
    inodeSize,
    nameLength,
    bitmapStart,
    logBlocks,
    logStart: logBlocks === 0 ? undefined : hasStarts ? logStart : size - logBlocks,
    dataStart: bitmapStart + Math.ceil(size / (blockSize * 8)),
    dataEnd: hasStarts ? size : size - logBlocks,
  };
  if (regions.dataStart >= regions.dataEnd || (regions.logStart ?? 0) + logBlocks > size) {
    return undefined;
  }
  const slots = (inodeSize - Inode.addresses) / 4;
  const candidates = Array.from({ length: slots - 1 }, (_, index) => slots - 1 - index);
  return [...candidates.filter((count) => count === 12), ...candidates]
    .map((directBlocks) => ({ ...regions, directBlocks }))
    .find((layout) => explainsEveryFile(image, layout));
}

/** The root starts with "." and "..", one entry apart. */
function nameLengthOf(image: DataView, directory: number, blockSize: number): number | undefined {
  const isEntry = (offset: number, name: string): boolean =>
    [...`\x01\0${name}\0`].every((c, i) => image.getUint8(offset + i) === c.charCodeAt(0));
  if (!isEntry(directory, '.')) return undefined;
  for (let size = 8; size <= blockSize / 2; size *= 2) {
    if (isEntry(directory + size, '..')) return size - 2;
  }
  return undefined;
}

/** True if, in each file that needs one, the indirect block lists just the blocks that remain. */
function explainsEveryFile(image: DataView, layout: DiskLayout): boolean {
  const { blockSize, directBlocks, dataStart, dataEnd } = layout;
  const isData = (block: number): boolean => block >= dataStart && block < dataEnd;
  for (let inode = ROOT_INODE; inode < layout.inodeCount; inode++) {
    const offset = inodeOffset(layout, inode);
    if (image.getUint16(offset, true) !== InodeType.file) continue;
    const blocks = Math.ceil(image.getUint32(offset + Inode.size, true) / blockSize);
    if (blocks <= directBlocks) continue;
    const indirect = image.getUint32(offset + Inode.addresses + 4 * directBlocks, true);
    if (!isData(indirect)) return false;
    for (let index = 0; index < Math.min(blocks - directBlocks, blockSize / 4); index++) {
      if (!isData(image.getUint32(indirect * blockSize + 4 * index, true))) return false;
    }
  }
  return true;
}

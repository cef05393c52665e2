import { SECTOR_BYTES } from '../../memory/disk';
export const HEADS = 16;
export const SECTORS_PER_TRACK = 63;
export const MAX_SECTORS_PER_BLOCK = 16;

const MAX_CYLINDERS = 16383;

/** The sector with which a drive answers IDENTIFY DEVICE. */
export function identity(drive: number, sectors: number, sectorsPerBlock: number): Uint8Array {
  const bytes = new Uint8Array(SECTOR_BYTES);
  const view = new DataView(bytes.buffer);
  const word = (index: number, value: number): void => view.setUint16(2 * index, value, true);
  // Each word holds its first character in its high byte.
  const text = (index: number, words: number, value: string): void =>
    [...value.padEnd(2 * words)].forEach(
      (char, i) => (bytes[2 * index + (i ^ 1)] = char.charCodeAt(0)),
    );

  word(0, 0x0040); // A fixed disk.
  word(1, Math.min(Math.ceil(sectors / (HEADS * SECTORS_PER_TRACK)), MAX_CYLINDERS));
  word(3, HEADS);
  word(6, SECTORS_PER_TRACK);
  text(10, 10, `DISK${drive}`);
  text(23, 4, '1.0');
  text(27, 20, 'xv6 Workbench disk');
  word(47, 0x8000 | MAX_SECTORS_PER_BLOCK);
  word(49, 0x0200); // LBA, and no DMA.
  word(59, 0x0100 | sectorsPerBlock);
  view.setUint32(2 * 60, sectors, true);
  return bytes;
}

/** The fields that the firmware's tables are made of. Numbers are little-endian. */

export const text = (value: string, length: number): number[] =>
  [...value.padEnd(length)].map((char) => char.charCodeAt(0));
export const u16 = (value: number): number[] => [value & 0xff, (value >> 8) & 0xff];
export const u32 = (value: number): number[] => [...u16(value), ...u16(value >>> 16)];
export const zeros = (length: number): number[] => new Array<number>(length).fill(0);

/** Sets the byte at `offset`, which was 0, so that all add up to 0. */
export function withChecksum(bytes: number[], offset: number): number[] {
  return bytes.with(offset, -bytes.reduce((sum, byte) => sum + byte) & 0xff);
}

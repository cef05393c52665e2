/** From `start` up to, but without, `end`. */
export interface Range {
  readonly start: number;
  readonly end: number;
}

export function covers(range: Range, address: number): boolean {
  return address >= range.start && address < range.end;
}

export function anyCovers(ranges: readonly Range[], address: number): boolean {
  return ranges.some((range) => covers(range, address));
}

/** The index of the last item whose key is at most `key`, or -1. The items are sorted by key. */
export function lastAtOrBelow<T>(
  items: readonly T[],
  key: number,
  keyOf: (item: T) => number,
): number {
  let low = 0;
  let high = items.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (keyOf(items[middle]) <= key) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/** The one of these sorted, disjoint ranges that holds the address. */
export function findRange<T extends Range>(ranges: readonly T[], address: number): T | undefined {
  const index = lastAtOrBelow(ranges, address, (range) => range.start);
  return index >= 0 && address < ranges[index].end ? ranges[index] : undefined;
}

export function hex(value: number | bigint, digits = 0): string {
  return `0x${value.toString(16).padStart(digits, '0')}`;
}

/** Little-endian and unsigned. */
export function fromBytes(bytes: Uint8Array): bigint {
  return bytes.reduceRight((value, byte) => (value << 8n) | BigInt(byte), 0n);
}

export function toBytes(value: bigint | number, length: number): Uint8Array {
  const whole = BigInt(value);
  return Uint8Array.from({ length }, (_, i) => Number((whole >> BigInt(8 * i)) & 0xffn));
}

/** An address space. */
export interface Memory {
  /** Undefined unless all of it is mapped. */
  read(address: number, length: number): Uint8Array | undefined;
  /** Writes nothing, and gives false, unless all of it is mapped. */
  write(address: number, bytes: Uint8Array): boolean;
}

export function readUnsigned(memory: Memory, address: number, size = 4): number | undefined {
  return memory.read(address >>> 0, size)?.reduceRight((value, byte) => value * 256 + byte, 0);
}

const PAGE_BYTES = 4096;

/** As much of a range as is mapped, from its start. */
export function readAvailable(memory: Memory, address: number, length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  let done = 0;
  while (done < length) {
    const toPageEnd = PAGE_BYTES - ((address + done) % PAGE_BYTES);
    const part = memory.read(address + done, Math.min(length - done, toPageEnd));
    if (!part) break;
    bytes.set(part, done);
    done += part.length;
  }
  return bytes.subarray(0, done);
}

/** The bytes before the first NUL, or all of them. */
export function untilNul(bytes: Uint8Array): Uint8Array {
  const end = bytes.indexOf(0);
  return end < 0 ? bytes : bytes.subarray(0, end);
}

import { UserError } from '../user-error';

/** An ELF file, or the DWARF in it, is not what its format prescribes. */
export class FormatError extends UserError {}

const utf8 = new TextDecoder();

/** Reads little-endian data, and never past its end. `what` names the data in errors. */
export class ByteReader {
  constructor(
    readonly bytes: Uint8Array,
    readonly what: string,
    public offset = 0,
  ) {}

  get atEnd(): boolean {
    return this.offset >= this.bytes.length;
  }

  at(offset: number): ByteReader {
    return new ByteReader(this.bytes, this.what, offset);
  }

  /** Steps over `length` bytes, and returns a reader that ends with them. Offsets carry over. */
  limit(length: number): ByteReader {
    const start = this.advance(length);
    return new ByteReader(this.bytes.subarray(0, this.offset), this.what, start);
  }

  take(length: number): Uint8Array {
    return this.bytes.subarray(this.advance(length), this.offset);
  }

  u8(): number {
    return this.bytes[this.advance(1)];
  }

  i8(): number {
    return (this.u8() << 24) >> 24;
  }

  u16(): number {
    return this.unsigned(2);
  }

  i16(): number {
    return (this.u16() << 16) >> 16;
  }

  u32(): number {
    return this.unsigned(4);
  }

  i32(): number {
    return this.u32() | 0;
  }

  /**
   * A value above 2^53 is rounded. It then is still larger than any file, and than any address of
   * the machines that xv6 runs on. Where all 64 bits matter, use `fromBytes`.
   */
  unsigned(length: number): number {
    const start = this.advance(length);
    let value = 0;
    for (let i = length - 1; i >= 0; i--) value = value * 256 + this.bytes[start + i];
    return value;
  }

  /** LEB128: seven bits to a byte, lowest first, with the top bit set on all but the last. */
  uleb(): number {
    let value = 0;
    for (let scale = 1; scale < 2 ** 70; scale *= 128) {
      const byte = this.u8();
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    throw this.error('has an overlong number');
  }

  sleb(): number {
    return Number(this.bigLeb(true));
  }

  bigLeb(signed: boolean): bigint {
    let value = 0n;
    for (let bits = 0; bits < 70; bits += 7) {
      const byte = this.u8();
      value |= BigInt(byte & 0x7f) << BigInt(bits);
      if (byte < 0x80) return signed ? BigInt.asIntN(bits + 7, value) : value;
    }
    throw this.error('has an overlong number');
  }

  string(): string {
    const end = this.bytes.indexOf(0, this.offset);
    if (end < 0) throw this.error('is cut short');
    return utf8.decode(this.take(end + 1 - this.offset).subarray(0, -1));
  }

  error(problem: string): FormatError {
    return new FormatError(`${this.what} ${problem}`);
  }

  private advance(length: number): number {
    const start = this.offset;
    if (!(start >= 0 && length >= 0 && start + length <= this.bytes.length)) {
      throw this.error('is cut short');
    }
    this.offset += length;
    return start;
  }
}

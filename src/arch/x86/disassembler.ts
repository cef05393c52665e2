import type * as Iced from 'iced-x86';
import {
  decode,
  type Image,
  MAX_INSTRUCTION_BYTES,
  type Memory,
  readAvailable,
} from '../../symbols';

export interface Disassembled {
  readonly address: number;
  readonly bytes: Uint8Array;
  /** Absent where memory is not mapped, or the bytes are no instruction. */
  readonly text?: string;
}

/** What is known about the code at an address. `bias` is its linked address less this one. */
export type CodeFinder = (
  address: number,
) => { image: Image; bias: number; boots?: boolean } | undefined;

/** Without a symbol to start from, decoding falls into step within about this many bytes. */
const RUN_UP_BYTES = 64;
const MAX_SYMBOL_DISTANCE = 64 * 1024;

/** A far jump in 16-bit code, which is how boot code gets into 32-bit mode. */
const FAR_JUMP = 0xea;

/** Gives AT&T syntax, as the xv6 book, gdb and the kernel's own listings do. */
export class Disassembler {
  private readonly formatter: Iced.Formatter;

  constructor(private readonly iced: typeof Iced) {
    this.formatter = new iced.Formatter(iced.FormatterSyntax.Gas);
    Object.assign(this.formatter, {
      uppercaseHex: false,
      branchLeadingZeros: false,
      smallHexNumbersInDecimal: false,
      firstOperandCharIndex: 7,
    });
  }

  /** Exactly `count` instructions, beginning `skip` instructions from the one at `origin`. */
  list(
    memory: Memory,
    find: CodeFinder,
    origin: number,
    skip: number,
    count: number,
  ): Disassembled[] {
    let before: Disassembled[] = [];
    for (let end = origin; before.length < -skip; end = before[0].address) {
      before = [...this.stretchBefore(memory, find, end), ...before];
    }
    const listing = before.slice(before.length + Math.min(skip, 0));
    for (let address = origin; listing.length < Math.max(skip, 0) + count;) {
      const instruction = this.decode(memory, find, address);
      listing.push(instruction);
      address += instruction.bytes.length || 1;
    }
    return listing.slice(Math.max(skip, 0), Math.max(skip, 0) + count);
  }

  /** x86 cannot be decoded backwards, so this goes forwards from the symbol before `end`. */
  private stretchBefore(memory: Memory, find: CodeFinder, end: number): Disassembled[] {
    const code = find(end - 1);
    const symbol = code && code.image.symbols.before(end - 1 + code.bias);
    const known = code && symbol ? symbol.start - code.bias : -Infinity;
    const stretch: Disassembled[] = [];
    for (
      let address = end - known < MAX_SYMBOL_DISTANCE ? known : end - RUN_UP_BYTES;
      address < end;
    ) {
      const instruction = this.decode(memory, find, address, end - address);
      stretch.push(instruction);
      address += instruction.bytes.length || 1;
    }
    return stretch;
  }

  private decode(
    memory: Memory,
    find: CodeFinder,
    address: number,
    room = MAX_INSTRUCTION_BYTES,
  ): Disassembled {
    const bytes = readAvailable(memory, address, Math.min(room, MAX_INSTRUCTION_BYTES));
    if (bytes.length === 0) return { address, bytes };
    const code = find(address);
    const bits = code?.boots && address < this.realModeEnd(code.image) ? 16 : 32;
    const decoder = new this.iced.Decoder(bits, bytes, this.iced.DecoderOptions.None);
    decoder.ip = BigInt(address);
    const instruction = decoder.decode();
    try {
      if (instruction.isInvalid) return { address, bytes: bytes.subarray(0, 1) };
      const branches =
        instruction.op0Kind === this.iced.OpKind.NearBranch32 ||
        instruction.op0Kind === this.iced.OpKind.NearBranch16;
      const target = branches
        ? Number(instruction.nearBranchTarget)
        : instruction.memoryBase === this.iced.Register.None
          ? Number(instruction.memoryDisplacement)
          : 0;
      const name =
        target !== 0 || branches
          ? code?.image.symbols.describe(target + (branches ? code.bias : 0))
          : undefined;
      const text = this.formatter.format(instruction) + (name ? ` <${name}>` : '');
      return { address, bytes: bytes.subarray(0, instruction.length), text };
    } finally {
      instruction.free();
      decoder.free();
    }
  }

  /** Boot code is 16-bit code up to its first far jump. ELF does not record that. */
  private realModeEnd(image: Image): number {
    let end = image.elf.entry;
    for (let instruction; (instruction = decode(image.codeAt(end), end, 16));) {
      const [first, second] = image.codeAt(end);
      end = instruction.next;
      if (first === FAR_JUMP || (first === 0x66 && second === FAR_JUMP)) break;
    }
    return end;
  }
}

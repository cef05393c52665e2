import type { Address } from '../../../emulator';
import { type Architecture, type Memory, readAvailable } from '../../arch';
import type { Image } from '../image';

export interface ListedInstruction {
  readonly address: Address;
  readonly bytes: Uint8Array;
  /** Absent where memory is not mapped, or the bytes are no instruction. */
  readonly text?: string;
}

/** What is known about the code at an address. `bias` is its linked address less this one. */
export type CodeFinder = (
  address: Address,
) => { image: Image; bias: number; boots?: boolean } | undefined;

/** An address space with code in it, and the symbols of that code. */
export interface CodeSpace {
  readonly architecture: Architecture;
  readonly memory: Memory;
  readonly find: CodeFinder;
}

/** Without a symbol to start from, decoding falls into step within about this many bytes. */
const RUN_UP_BYTES = 64;
const MAX_SYMBOL_DISTANCE = 64 * 1024;

/** The instruction at an address, which may take no more than `room` bytes. */
function listOne(space: CodeSpace, address: Address, room = Infinity): ListedInstruction {
  const { architecture, memory, find } = space;
  const bytes = readAvailable(memory, address, Math.min(room, architecture.maxInstructionBytes));
  if (bytes.length === 0) return { address, bytes };
  const code = find(address);
  const boot = code?.boots
    ? { entry: code.image.elf.entry, code: (at: Address) => code.image.codeAt(at) }
    : undefined;
  const instruction = architecture.disassemble(bytes, address, boot);
  if (!instruction) return { address, bytes: bytes.subarray(0, 1) };
  const { length, text, operand } = instruction;
  const name =
    operand && code?.image.symbols.describe(operand.address + (operand.isCode ? code.bias : 0));
  return { address, bytes: bytes.subarray(0, length), text: name ? `${text} <${name}>` : text };
}

/** Instructions vary in length, so this goes forwards from the symbol before `end`. */
function stretchBefore(space: CodeSpace, end: Address): ListedInstruction[] {
  const code = space.find(end - 1);
  const symbol = code && code.image.symbols.before(end - 1 + code.bias);
  const known = code && symbol ? symbol.start - code.bias : -Infinity;
  const stretch: ListedInstruction[] = [];
  let address = end - known < MAX_SYMBOL_DISTANCE ? known : end - RUN_UP_BYTES;
  while (address < end) {
    const instruction = listOne(space, address, end - address);
    stretch.push(instruction);
    address += instruction.bytes.length || 1;
  }
  return stretch;
}

/** Exactly `count` instructions, beginning `skip` instructions from the one at `origin`. */
export function listInstructions(
  space: CodeSpace,
  origin: Address,
  skip: number,
  count: number,
): ListedInstruction[] {
  let before: ListedInstruction[] = [];
  for (let end = origin; before.length < -skip; end = before[0].address) {
    before = [...stretchBefore(space, end), ...before];
  }
  const listing = before.slice(before.length + Math.min(skip, 0));
  for (let address = origin; listing.length < Math.max(skip, 0) + count;) {
    const instruction = listOne(space, address);
    listing.push(instruction);
    address += instruction.bytes.length || 1;
  }
  return listing.slice(Math.max(skip, 0), Math.max(skip, 0) + count);
}

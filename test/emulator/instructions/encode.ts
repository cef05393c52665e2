/** Random encodings of a row of the opcode table. */

import { Decoder, DecoderOptions, type Instruction } from 'iced-x86';
import type { OperandCode, OpcodeRow } from '../../../emulator/x86/cpu/opcodes/row';
import type { Random } from '../random';
import type { Values } from './values';

export const Prefix = {
  es: 0x26,
  ss: 0x36,
  ds: 0x3e,
  fs: 0x64,
  gs: 0x65,
  operandSize: 0x66,
  addressSize: 0x67,
  lock: 0xf0,
  repne: 0xf2,
  rep: 0xf3,
} as const;

export interface Form {
  readonly prefixes: readonly number[];
  /** Whether an operand that may be in memory is. */
  readonly inMemory: boolean;
  /** For an address with no base register. */
  readonly absolute: number;
  readonly immediate: Values;
  readonly jump: number;
}

export const isString = ({ mnemonic, operands }: OpcodeRow): boolean =>
  operands.length === 0 && /^(ins|outs|movs|cmps|stos|lods|scas)b?$/.test(mnemonic);

export const isX87 = ({ encoding }: OpcodeRow): boolean => /^(d[89a-f]|9b)/.test(encoding);

/** iced-x86's reading of some bytes. The caller frees it. */
export function disassemble(bytes: readonly number[], bits: 16 | 32 = 32): Instruction {
  const decoder = new Decoder(bits, Uint8Array.from(bytes), DecoderOptions.None);
  const instruction = decoder.decode();
  decoder.free();
  return instruction;
}

function littleEndian(value: number, bytes: number): number[] {
  return Array.from({ length: bytes }, (_, i) => (value >>> (8 * i)) & 0xff);
}

function opcodeByte(token: string, random: Random): number {
  const [first, range] = token.split('+');
  return parseInt(first, 16) + (range ? random.below(range === 'r' ? 8 : 16) : 0);
}

function memoryOperand(reg: number, form: Form, random: Random): number[] {
  const short = form.prefixes.includes(Prefix.addressSize);
  const mod = random.below(3);
  const rm = !short && random.oneIn(4) ? 4 : random.below(8);
  const sib = !short && rm === 4 ? [random.below(256)] : [];
  const baseless = mod === 0 && (short ? rm === 6 : ((sib[0] ?? rm) & 7) === 5);
  const displacement = baseless ? form.absolute : random.word();
  const length = baseless || mod === 2 ? (short ? 2 : 4) : mod;
  return [(mod << 6) | (reg << 3) | rm, ...sib, ...littleEndian(displacement, length)];
}

export function encode(row: OpcodeRow, form: Form, random: Random): number[] {
  const bytes = [...form.prefixes];
  const tokens = row.encoding.split(' ');
  const extension = tokens.find((token) => token.startsWith('/'));
  for (const token of tokens) if (token !== extension) bytes.push(opcodeByte(token, random));

  const has = (...codes: OperandCode[]): boolean =>
    codes.some((code) => row.operands.includes(code));
  if (has('Eb', 'Ew', 'Ev', 'M', 'Rd')) {
    const reg = extension ? Number(extension[1]) : random.below(8);
    if (has('M') || (form.inMemory && !has('Rd'))) bytes.push(...memoryOperand(reg, form, random));
    else bytes.push(0xc0 | (reg << 3) | random.below(8));
  }

  const wide = form.prefixes.includes(Prefix.operandSize) ? 2 : 4;
  const address = form.prefixes.includes(Prefix.addressSize) ? 2 : 4;
  const lengths: Partial<Record<OperandCode, number>> = {
    Ib: 1,
    Is: 1,
    Iw: 2,
    Iv: wide,
    Jb: 1,
    Jv: wide,
    Ob: address,
    Ov: address,
  };
  for (const code of row.operands) {
    const value =
      code[0] === 'J' ? form.jump : code[0] === 'O' ? form.absolute : form.immediate(random);
    bytes.push(...littleEndian(value, lengths[code] ?? 0));
  }
  return bytes;
}

import type { AccessSize } from '../../memory/layout';
import { keepShape } from '../../keep-shape';
import { maskOf } from './bits';
import { fault, Vector } from './fault';
import { type Instruction, Repeat } from './instruction';
import { immediateOperand, NO_REGISTER, Operand, OperandKind, registerOperand } from './operand';
import type { OperandCode, OpcodeRow } from './opcodes/row';
import {
  FIRST_REGISTER_MODRM,
  OPCODE_TABLE,
  TWO_BYTE_ESCAPE,
  TWO_BYTE_OPCODES,
} from './opcodes/table';
import { invalid } from './semantics/control';
import { withStackReport } from './stack-moves';
import { Segment, Word } from './state';

export const MAX_INSTRUCTION_BYTES = 15;

const ABSENT = immediateOperand(0, 1);

/** Base and index for each r/m value, with 16-bit addresses. */
const ADDRESSES_16: readonly (readonly [number, number])[] = [
  [Word.Ebx, Word.Esi],
  [Word.Ebx, Word.Edi],
  [Word.Ebp, Word.Esi],
  [Word.Ebp, Word.Edi],
  [Word.Esi, NO_REGISTER],
  [Word.Edi, NO_REGISTER],
  [Word.Ebp, NO_REGISTER],
  [Word.Ebx, NO_REGISTER],
];

const otherSize = (size: 2 | 4): 2 | 4 => (size === 4 ? 2 : 4);

const PREFIXES: Readonly<Record<number, ((decoder: Decoder) => unknown) | undefined>> = {
  0x26: (d) => (d.segment = Segment.Es),
  0x2e: (d) => (d.segment = Segment.Cs),
  0x36: (d) => (d.segment = Segment.Ss),
  0x3e: (d) => (d.segment = Segment.Ds),
  0x64: (d) => (d.segment = Segment.Fs),
  0x65: (d) => (d.segment = Segment.Gs),
  0x66: (d) => (d.operandSize = otherSize(d.defaultSize)),
  0x67: (d) => (d.addressSize = otherSize(d.defaultSize)),
  0xf0: (d) => (d.locked = true),
  0xf2: (d) => (d.repeat = Repeat.WhileNotEqual),
  0xf3: (d) => (d.repeat = Repeat.WhileEqual),
};

const OPERANDS: Readonly<Record<OperandCode, (decoder: Decoder) => Operand>> = {
  Eb: (d) => d.registerOrMemory(1),
  Ew: (d) => d.registerOrMemory(2),
  Ev: (d) => d.registerOrMemory(d.operandSize),
  M: (d) => d.registerOrMemory(d.operandSize),
  Rd: (d) => registerOperand(d.modrm & 7, 4),
  Gb: (d) => registerOperand(d.reg, 1),
  Gw: (d) => registerOperand(d.reg, 2),
  Gv: (d) => registerOperand(d.reg, d.operandSize),
  N: (d) => immediateOperand(d.reg, 1),
  Zb: (d) => registerOperand(d.opcode & 7, 1),
  Zv: (d) => registerOperand(d.opcode & 7, d.operandSize),
  Ab: () => registerOperand(Word.Eax, 1),
  Av: (d) => registerOperand(Word.Eax, d.operandSize),
  Ib: (d) => d.immediate(1, 1),
  Iw: (d) => d.immediate(2, 2),
  Iv: (d) => d.immediate(d.operandSize, d.operandSize),
  Is: (d) => d.immediate(1, d.operandSize),
  Jb: (d) => d.immediate(1, 4),
  Jv: (d) => d.immediate(d.operandSize, 4),
  Ob: (d) => d.memory(1, NO_REGISTER, d.addressSize),
  Ov: (d) => d.memory(d.operandSize, NO_REGISTER, d.addressSize),
  CL: () => registerOperand(Word.Ecx, 1),
  DX: () => registerOperand(Word.Edx, 2),
  1: () => immediateOperand(1, 1),
  ES: () => immediateOperand(Segment.Es, 1),
  CS: () => immediateOperand(Segment.Cs, 1),
  SS: () => immediateOperand(Segment.Ss, 1),
  DS: () => immediateOperand(Segment.Ds, 1),
  FS: () => immediateOperand(Segment.Fs, 1),
  GS: () => immediateOperand(Segment.Gs, 1),
};

export class Decoder {
  operandSize: 2 | 4;
  addressSize: 2 | 4;
  segment: Segment | undefined = undefined;
  repeat = Repeat.None;
  locked = false;
  opcode = 0;
  modrm = 0;
  /** Undefined until `decode`, and for bytes that are no instruction. */
  row: OpcodeRow | undefined = undefined;
  private length = 0;

  constructor(
    readonly defaultSize: 2 | 4,
    private readonly byteAt: (index: number) => number,
  ) {
    this.operandSize = this.addressSize = defaultSize;
    keepShape(this);
  }

  get reg(): number {
    return (this.modrm >> 3) & 7;
  }

  decode(): Instruction {
    const row = (this.row = this.readOpcode());
    const first = this.operand(row, 0);
    const second = this.operand(row, 1);
    const third = this.operand(row, 2);
    const badLock = this.locked && !(row?.lockable && first.kind === OperandKind.Memory);
    const { length, opcode, modrm, operandSize, addressSize, repeat, segment = Segment.Ds } = this;
    if (first.kind === OperandKind.Memory) first.isAtomic = this.locked || row?.mnemonic === 'xchg';
    const semantics = row && !badLock ? withStackReport(row, first, second) : invalid;
    return {
      semantics,
      length,
      opcode,
      modrm,
      operandSize,
      addressSize,
      segment,
      repeat,
      first,
      second,
      third,
    };
  }

  /** `bytes` of it are in the instruction, and are sign-extended to `size`. */
  immediate(bytes: number, size: AccessSize): Operand {
    return immediateOperand(this.signed(bytes) & maskOf(size), size);
  }

  registerOrMemory(size: AccessSize): Operand {
    const mod = this.modrm >> 6;
    const rm = this.modrm & 7;
    if (this.modrm >= FIRST_REGISTER_MODRM) return registerOperand(rm, size);
    let base = this.addressSize === 2 ? ADDRESSES_16[rm][0] : rm;
    let index = this.addressSize === 2 ? ADDRESSES_16[rm][1] : NO_REGISTER;
    let scale = 0;
    if (base === Word.Esp) {
      const sib = this.byte();
      base = sib & 7;
      index = ((sib >> 3) & 7) === Word.Esp ? NO_REGISTER : (sib >> 3) & 7;
      scale = sib >> 6;
    }
    // The encoding for EBP with no displacement is used to mean an absolute address instead.
    const absolute = mod === 0 && (this.addressSize === 2 ? rm === 6 : base === Word.Ebp);
    const displacementBytes = absolute || mod === 2 ? this.addressSize : mod;
    const operand = this.memory(size, absolute ? NO_REGISTER : base, displacementBytes);
    operand.index = index;
    operand.scale = scale;
    return operand;
  }

  memory(size: AccessSize, base: number, displacementBytes: number): Operand {
    const operand = new Operand(OperandKind.Memory, size);
    operand.segment =
      this.segment ?? (base === Word.Esp || base === Word.Ebp ? Segment.Ss : Segment.Ds);
    operand.base = base;
    operand.addressSize = this.addressSize;
    operand.value = this.signed(displacementBytes);
    return operand;
  }

  private readOpcode(): OpcodeRow | undefined {
    let byte = this.byte();
    for (let prefix = PREFIXES[byte]; prefix; prefix = PREFIXES[byte]) {
      prefix(this);
      byte = this.byte();
    }
    this.opcode = byte === TWO_BYTE_ESCAPE ? TWO_BYTE_OPCODES + this.byte() : byte;
    const { row, byModrm } = OPCODE_TABLE[this.opcode];
    if (!byModrm) return row;
    this.modrm = this.byte();
    return byModrm[this.modrm];
  }

  private operand(row: OpcodeRow | undefined, position: number): Operand {
    return row && position < row.operands.length ? OPERANDS[row.operands[position]](this) : ABSENT;
  }

  private signed(bytes: number): number {
    let value = 0;
    for (let i = 0; i < bytes; i++) value = (value >>> 8) | (this.byte() << 24);
    return value >> (32 - bytes * 8);
  }

  private byte(): number {
    if (this.length === MAX_INSTRUCTION_BYTES) throw fault(Vector.GeneralProtection);
    return this.byteAt(this.length++);
  }
}

/** Asks for no byte beyond the instruction, since the next page may not be mapped. */
export function decode(defaultSize: 2 | 4, byteAt: (index: number) => number): Instruction {
  return new Decoder(defaultSize, byteAt).decode();
}

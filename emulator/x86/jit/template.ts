/**
 * A handler is made by running an instruction's description on a template of it, in which the
 * registers and numbers stand for the operand slots of whichever record the handler is given.
 */

import type { HandlerForm } from '../../jit/handlers/form';
import { wordInSlot } from '../../jit/handlers/handler-builder';
import { keepShape } from '../../keep-shape';
import { TurnWord } from '../../memory/layout';
import { Tracing } from '../../memory/trace-buffer';
import type { Instruction } from '../cpu/instruction';
import { NO_REGISTER, type Operand, OperandKind } from '../cpu/operand';
import { AH } from '../cpu/semantics/operands';
import { Segment } from '../cpu/state';

export const enum OperandSlot {
  /** Each of these three holds a register's address, an immediate or a displacement. */
  First,
  Second,
  Third,
  /** These hold the rest of the memory operand, if there is one. */
  Base,
  Index,
  Scale,
}

const registerAddress = (index: number): number =>
  (index === NO_REGISTER ? TurnWord.Zero : index) * 4;

function slotValueOf({ kind, size, index, value }: Operand): number {
  return kind === OperandKind.Register ? registerAddress(size === 1 ? index & ~AH : index) : value;
}

const isMemory = ({ kind }: Operand): boolean => kind === OperandKind.Memory;

export function operandSlotsOf({ first, second, third }: Instruction): number[] {
  const slots = [slotValueOf(first), slotValueOf(second), slotValueOf(third)];
  const memory = [first, second, third].find(isMemory);
  if (memory) slots.push(registerAddress(memory.base), registerAddress(memory.index), memory.scale);
  return slots;
}

const isHighByte = ({ kind, size, index }: Operand): boolean =>
  kind === OperandKind.Register && size === 1 && index >= AH;

const operandBits = (operand: Operand): number =>
  operand.kind | (operand.size << 2) | (isHighByte(operand) ? 32 : 0);

/** Packs the fields that a template copies from its example. */
export function signatureOf(instruction: Instruction): number {
  const { first, second, third, operandSize, addressSize, segment, repeat } = instruction;
  const operands = operandBits(first) | (operandBits(second) << 6) | (operandBits(third) << 12);
  const prefixes = (operandSize >> 2) | (addressSize & 2) | (segment << 2) | (repeat << 5);
  return operands | (prefixes << 18);
}

/** The further bits that tell handlers apart while the kernel's trace is on. */
export function traceSignatureOf({ first, second, third }: Instruction, tracing: Tracing): number {
  if (tracing === Tracing.Nothing) return 0;
  const isOnStack = [first, second, third].find(isMemory)?.segment === Segment.Ss;
  return (tracing | (first.isAtomic ? 4 : 0) | (isOnStack ? 8 : 0)) << 25;
}

export class TemplateOperand implements Operand {
  readonly kind: Operand['kind'];
  readonly size: Operand['size'];
  readonly segment: Operand['segment'];
  readonly addressSize: Operand['addressSize'];
  readonly isAtomic: boolean;
  readonly base = wordInSlot(OperandSlot.Base);
  readonly index: number;
  /** The handler scales the index as it reads it. */
  readonly scale = 0;

  constructor(
    private readonly form: HandlerForm<Instruction>,
    private readonly of: (instruction: Instruction) => Operand,
    readonly slot: OperandSlot,
  ) {
    const operand = of(form.example);
    this.kind = operand.kind;
    this.size = operand.size;
    this.segment = operand.segment;
    this.addressSize = operand.addressSize;
    this.isAtomic = operand.isAtomic;
    this.index = isMemory(operand)
      ? wordInSlot(OperandSlot.Index)
      : wordInSlot(slot) + (isHighByte(operand) ? AH : 0);
  }

  get value(): number {
    return this.form.read((instruction) => this.of(instruction).value);
  }

  get isFromEsp(): boolean {
    return this.form.read((instruction) => this.of(instruction).isFromEsp);
  }

  get isEsp(): boolean {
    return this.form.read((instruction) => this.of(instruction).isEsp);
  }

  get isEbp(): boolean {
    return this.form.read((instruction) => this.of(instruction).isEbp);
  }
}

export class InstructionTemplate implements Instruction {
  readonly semantics: Instruction['semantics'];
  readonly operandSize: Instruction['operandSize'];
  readonly addressSize: Instruction['addressSize'];
  readonly segment: Instruction['segment'];
  readonly repeat: Instruction['repeat'];
  readonly first: TemplateOperand;
  readonly second: TemplateOperand;
  readonly third: TemplateOperand;

  constructor(private readonly form: HandlerForm<Instruction>) {
    const { example } = form;
    this.semantics = example.semantics;
    this.operandSize = example.operandSize;
    this.addressSize = example.addressSize;
    this.segment = example.segment;
    this.repeat = example.repeat;
    this.first = new TemplateOperand(form, ({ first }) => first, OperandSlot.First);
    this.second = new TemplateOperand(form, ({ second }) => second, OperandSlot.Second);
    this.third = new TemplateOperand(form, ({ third }) => third, OperandSlot.Third);
    keepShape(this);
  }

  get length(): number {
    return this.form.read(({ length }) => length);
  }

  get opcode(): number {
    return this.form.read(({ opcode }) => opcode);
  }

  get modrm(): number {
    return this.form.read(({ modrm }) => modrm);
  }
}

/**
 * A handler is made by running an instruction's description on a template of it, in which the
 * registers and numbers stand for fields of whichever record the handler is given.
 */

import { type Instruction, type Operand, OperandKind } from '../cpu/instruction';
import { AH } from '../cpu/semantics/operands';
import { keepShape } from '../../keep-shape';
import { Record } from '../../jit/handlers/records';

/** A register that a record names is a word at or past this, by its field. */
const FIRST_NAMED_WORD = 0x100;

const namedWord = (field: Record): number => FIRST_NAMED_WORD + field * 2;

/** Undefined for a word that is the same in every instruction of the form. */
export function fieldNaming(word: number): Record | undefined {
  return word < FIRST_NAMED_WORD ? undefined : (word - FIRST_NAMED_WORD) / 2;
}

const isHighByte = ({ kind, size, index }: Operand): boolean =>
  kind === OperandKind.Register && size === 1 && index >= AH;

const operandShape = (operand: Operand): number =>
  operand.kind | (operand.size << 2) | (isHighByte(operand) ? 32 : 0);

/** All that a description may decide by without that being noted. */
export function shapeOf(instruction: Instruction, privilege: number): number {
  const { first, second, third, operandSize, addressSize, segment, repeat } = instruction;
  const operands = operandShape(first) | (operandShape(second) << 6) | (operandShape(third) << 12);
  const prefixes = (operandSize >> 2) | (addressSize & 2) | (segment << 2) | (repeat << 5);
  return operands | (prefixes << 18) | (privilege << 25);
}

/** Anything else about an instruction. A handler serves only those that agree on what it read. */
export type Particular = (instruction: Instruction) => number | boolean;

export class TemplateOperand implements Operand {
  readonly kind: Operand['kind'];
  readonly size: Operand['size'];
  readonly segment: Operand['segment'];
  readonly addressSize: Operand['addressSize'];
  readonly base = namedWord(Record.Base);
  readonly index: number;
  /** The handler scales the index as it reads it. */
  readonly scale = 0;

  constructor(
    private readonly template: Template,
    private readonly of: (instruction: Instruction) => Operand,
    readonly field: Record,
  ) {
    const operand = of(template.example);
    this.kind = operand.kind;
    this.size = operand.size;
    this.segment = operand.segment;
    this.addressSize = operand.addressSize;
    this.index =
      operand.kind === OperandKind.Memory
        ? namedWord(Record.Index)
        : namedWord(field) + (isHighByte(operand) ? AH : 0);
  }

  get value(): number {
    return this.template.note((instruction) => this.of(instruction).value);
  }

  get isFromEsp(): boolean {
    return this.template.note((instruction) => this.of(instruction).isFromEsp);
  }
}

export class Template implements Instruction {
  readonly particulars: Particular[] = [];
  readonly semantics: Instruction['semantics'];
  readonly operandSize: Instruction['operandSize'];
  readonly addressSize: Instruction['addressSize'];
  readonly segment: Instruction['segment'];
  readonly repeat: Instruction['repeat'];
  readonly first: TemplateOperand;
  readonly second: TemplateOperand;
  readonly third: TemplateOperand;

  constructor(readonly example: Instruction) {
    this.semantics = example.semantics;
    this.operandSize = example.operandSize;
    this.addressSize = example.addressSize;
    this.segment = example.segment;
    this.repeat = example.repeat;
    this.first = new TemplateOperand(this, ({ first }) => first, Record.Operands);
    this.second = new TemplateOperand(this, ({ second }) => second, Record.Operands + 4);
    this.third = new TemplateOperand(this, ({ third }) => third, Record.Operands + 8);
    keepShape(this);
  }

  get length(): number {
    return this.note(({ length }) => length);
  }

  get opcode(): number {
    return this.note(({ opcode }) => opcode);
  }

  get modrm(): number {
    return this.note(({ modrm }) => modrm);
  }

  note<T extends number | boolean>(particular: (instruction: Instruction) => T): T {
    this.particulars.push(particular);
    return particular(this.example);
  }
}

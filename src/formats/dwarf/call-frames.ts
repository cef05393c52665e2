import type { Elf } from '../elf/elf';
import { findRange, hex } from '../numbers';
import { type FrameDescription, readDescriptions } from './frame-descriptions';

/** Where the caller's value of a register is. Offsets are from the canonical frame address. */
export type RegisterRule =
  | { readonly kind: 'undefined' }
  | { readonly kind: 'at' | 'value'; readonly offset: number }
  | { readonly kind: 'register'; readonly register: number }
  | { readonly kind: 'atExpression' | 'valueExpression'; readonly expression: Uint8Array };

/** How to find the caller from one instruction. A register without a rule is unchanged. */
export interface FrameRules {
  /** The canonical frame address: the caller's stack pointer just before the call. */
  readonly cfa: { readonly register: number; readonly offset: number } | Uint8Array;
  readonly registers: ReadonlyMap<number, RegisterRule>;
  /** The register, real or not, whose value in the caller is the address to return to. */
  readonly returnAddress: number;
}

function rulesAt(
  { start, common, instructions }: FrameDescription,
  address: number,
): FrameRules | undefined {
  let location = start;
  let base: { register?: number; offset: number } = { offset: 0 };
  let expression: Uint8Array | undefined;
  let registers = new Map<number, RegisterRule>();
  let initial = registers;
  const remembered: [typeof base, typeof expression, typeof registers][] = [];

  for (const source of [common.instructions, instructions]) {
    const code = source.at(source.offset);
    const advance = (delta: number): number => (location += delta * common.codeFactor);
    const define = (register: number | undefined, offset: number): void => {
      [base, expression] = [{ register, offset }, undefined];
    };
    const save = (kind: 'at' | 'value', register: number, factored: number): unknown =>
      registers.set(register, { kind, offset: factored * common.dataFactor });
    const restore = (register: number): unknown => {
      const rule = initial.get(register);
      return rule ? registers.set(register, rule) : registers.delete(register);
    };
    const block = (): Uint8Array => code.take(code.uleb());
    const operations: Partial<Record<number, () => unknown>> = {
      0x00: () => undefined,
      0x01: () => (location = common.readAddress(code)),
      0x02: () => advance(code.u8()),
      0x03: () => advance(code.u16()),
      0x04: () => advance(code.u32()),
      0x05: () => save('at', code.uleb(), code.uleb()),
      0x06: () => restore(code.uleb()),
      0x07: () => registers.set(code.uleb(), { kind: 'undefined' }),
      0x08: () => registers.delete(code.uleb()),
      0x09: () => registers.set(code.uleb(), { kind: 'register', register: code.uleb() }),
      0x0a: () => remembered.push([base, expression, new Map(registers)]),
      0x0b: () => ([base, expression, registers] = remembered.pop() ?? [base, expression, initial]),
      0x0c: () => define(code.uleb(), code.uleb()),
      0x0d: () => define(code.uleb(), base.offset),
      0x0e: () => define(base.register, code.uleb()),
      0x0f: () => (expression = block()),
      0x10: () => registers.set(code.uleb(), { kind: 'atExpression', expression: block() }),
      0x11: () => save('at', code.uleb(), code.sleb()),
      0x12: () => define(code.uleb(), code.sleb() * common.dataFactor),
      0x13: () => define(base.register, code.sleb() * common.dataFactor),
      0x14: () => save('value', code.uleb(), code.uleb()),
      0x15: () => save('value', code.uleb(), code.sleb()),
      0x16: () => registers.set(code.uleb(), { kind: 'valueExpression', expression: block() }),
      0x2e: () => code.uleb(), // The size of pushed arguments, which only C++ needs.
    };
    while (!code.atEnd && location <= address) {
      // Three operations are in the top two bits, with an operand in the rest.
      const op = code.u8();
      const operation = operations[op];
      if (op >= 0xc0) restore(op & 0x3f);
      else if (op >= 0x80) save('at', op & 0x3f, code.uleb());
      else if (op >= 0x40) advance(op & 0x3f);
      else if (operation) operation();
      else throw code.error(`uses the unknown operation ${hex(op)}`);
    }
    initial = new Map(registers);
  }
  const { register, offset } = base;
  const cfa = expression ?? (register === undefined ? undefined : { register, offset });
  return cfa && { cfa, registers, returnAddress: common.returnAddress };
}

/** The call frame information in .debug_frame and .eh_frame. */
export class CallFrames {
  private readonly descriptions: FrameDescription[];

  constructor(elf: Elf) {
    this.descriptions = [
      ...readDescriptions(elf, '.debug_frame'),
      ...readDescriptions(elf, '.eh_frame'),
    ].sort((a, b) => a.start - b.start);
  }

  rulesAt(address: number): FrameRules | undefined {
    const description = findRange(this.descriptions, address);
    return description && rulesAt(description, address);
  }
}

import type { ByteReader } from '../byte-reader';
import type { Section } from '../elf/elf';
import { findRange, hex, type Range } from '../numbers';
import { Reg } from './constants';
import { takeUnit, type Sections } from './forms';

/** Where the caller's value of a register is. Offsets are from the canonical frame address. */
export type RegisterRule =
  | { readonly kind: 'undefined' }
  | { readonly kind: 'at' | 'value'; readonly offset: number }
  | { readonly kind: 'register'; readonly register: number }
  | { readonly kind: 'atExpression' | 'valueExpression'; readonly expression: Uint8Array };

/** How to find the caller from one instruction. A register without a rule is unchanged. */
export interface FrameRules {
  /** The canonical frame address: the caller's stack pointer before its `call`. */
  readonly cfa: { readonly register: number; readonly offset: number } | Uint8Array;
  readonly registers: ReadonlyMap<number, RegisterRule>;
}

/** A common information entry: what the descriptions of many functions share. */
interface Common {
  readonly codeFactor: number;
  readonly dataFactor: number;
  readonly hasAugmentationData: boolean;
  readonly pcRelative: boolean;
  readonly instructions: ByteReader;
}

interface Description extends Range {
  readonly common: Common;
  readonly instructions: ByteReader;
}

const PC_RELATIVE = 0x10;

function readCommon(data: ByteReader): Common {
  data.u32(); // The mark of a common entry.
  const version = data.u8();
  const augmentation = data.string();
  if (version >= 4) data.take(2); // Sizes of an address and of a segment selector.
  const codeFactor = data.uleb();
  const dataFactor = data.sleb();
  if (data.uleb() !== Reg.eip) throw data.error('is not for 32-bit x86');
  const hasAugmentationData = augmentation.startsWith('z');
  const extra = data.take(hasAugmentationData ? data.uleb() : 0);
  const pcRelative = augmentation.startsWith('zR') && (extra[0] & 0x70) === PC_RELATIVE;
  return { codeFactor, dataFactor, hasAugmentationData, pcRelative, instructions: data };
}

/** `ehAddress` is where the section is loaded if it is .eh_frame, whose pointers are relative. */
function readDescriptions(section: ByteReader, ehAddress?: number): Description[] {
  const descriptions: Description[] = [];
  while (!section.atEnd) {
    const data = takeUnit(section);
    if (data.atEnd) continue;
    const here = data.offset;
    const pointer = data.u32();
    if (pointer === (ehAddress === undefined ? 0xffffffff : 0)) continue;
    const commonOffset = ehAddress === undefined ? pointer : here - pointer;
    const common = readCommon(takeUnit(section.at(commonOffset)));
    const base = common.pcRelative ? (ehAddress ?? 0) + data.offset : 0;
    const start = (base + data.u32()) >>> 0;
    const end = start + data.u32();
    if (common.hasAugmentationData) data.take(data.uleb());
    descriptions.push({ start, end, common, instructions: data });
  }
  return descriptions;
}

function rulesAt({ start, common, instructions }: Description, address: number): FrameRules {
  let location = start;
  let base = { register: Reg.esp as number, offset: 0 };
  let expression: Uint8Array | undefined;
  let registers = new Map<number, RegisterRule>();
  let initial = registers;
  const remembered: [typeof base, typeof expression, typeof registers][] = [];

  for (const source of [common.instructions, instructions]) {
    const code = source.at(source.offset);
    const advance = (delta: number): number => (location += delta * common.codeFactor);
    const define = (register: number, offset: number): void => {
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
      0x01: () => (location = code.u32()),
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
  return { cfa: expression ?? base, registers };
}

/** The call frame information in .debug_frame and .eh_frame. */
export class CallFrames {
  private readonly descriptions: Description[];

  constructor(sections: Sections, ehFrame: Section | undefined) {
    this.descriptions = [
      ...readDescriptions(sections('.debug_frame')),
      ...readDescriptions(sections('.eh_frame'), ehFrame?.start ?? 0),
    ].sort((a, b) => a.start - b.start);
  }

  rulesAt(address: number): FrameRules | undefined {
    const description = findRange(this.descriptions, address);
    return description && rulesAt(description, address);
  }
}

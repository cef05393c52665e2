import { ByteReader, FormatError } from '../../formats/byte-reader';
import { Reg } from '../../formats/dwarf/constants';

/** What an instruction does to the stack and to the flow of control. All else is `other`. */
export type Effect =
  /** `register` is absent if what moves is not a general register. */
  | { readonly kind: 'push' | 'pop'; readonly register?: number; readonly value?: number }
  /** `to = from + offset`, as `mov`, `lea`, `add` and `sub` do it. */
  | { readonly kind: 'assign'; readonly to: number; readonly from: number; readonly offset: number }
  /** `target` is absent if it is computed. */
  | { readonly kind: 'call' | 'jump' | 'branch'; readonly target?: number }
  | { readonly kind: 'pushAll' | 'popAll' | 'leave' | 'alignStack' }
  | { readonly kind: 'return' | 'interrupt' | 'interruptReturn' | 'other' };

export type Instruction = Effect & { readonly address: number; readonly next: number };

export const MAX_INSTRUCTION_BYTES = 15;

/**
 * What follows each opcode, sixteen to a row: `m` a ModRM byte, `b` a byte, `w` a word, `z` a value
 * of the operand size, `B` and `Z` ModRM and then those, `a` an address, `f` a far pointer, `e` the
 * operands of `enter`, `t` ModRM and, for `test` only, a value. `p` is a prefix.
 */
const ONE_BYTE = [
  'mmmmbz..mmmmbz..',
  'mmmmbz..mmmmbz..',
  'mmmmbzp.mmmmbzp.',
  'mmmmbzp.mmmmbzp.',
  '................',
  '................',
  '..mmppppzZbB....',
  'bbbbbbbbbbbbbbbb',
  'BZBBmmmmmmmmmmmm',
  '..........f.....',
  'aaaa....bz......',
  'bbbbbbbbzzzzzzzz',
  'BBw.mmBZe.w..b..',
  'mmmmbb..mmmmmmmm',
  'bbbbbbbbzzfb....',
  'p.pp..tt......mm',
].join('');

/** Likewise after 0x0f. */
const TWO_BYTE = [
  'mmmm.........m..',
  'mmmmmmmmmmmmmmmm',
  'mmmm....mmmmmmmm',
  '................',
  'mmmmmmmmmmmmmmmm',
  'mmmmmmmmmmmmmmmm',
  'mmmmmmmmmmmmmmmm',
  'BBBBmmm.mm..mmmm',
  'zzzzzzzzzzzzzzzz',
  'mmmmmmmmmmmmmmmm',
  '...mBm.....mBmmm',
  'mmmmmmmmmmBmmmmm',
  'mmBmBBBm........',
  'mmmmmmmmmmmmmmmm',
  'mmmmmmmmmmmmmmmm',
  'mmmmmmmmmmmmmmmm',
].join('');

interface ModRm {
  /** A register, or three more bits of opcode. */
  readonly reg: number;
  /** The other operand, if it is a register. */
  readonly direct?: number;
  /** Set if the other operand is in memory at this register plus `offset`. */
  readonly base?: number;
  readonly offset: number;
}

function readModRm(code: ByteReader, wide: boolean): ModRm {
  const byte = code.u8();
  const [mod, reg, rm] = [byte >> 6, (byte >> 3) & 7, byte & 7];
  if (mod === 3) return { reg, direct: rm, offset: 0 };
  if (!wide) {
    code.take(mod === 0 && rm === 6 ? 2 : mod);
    return { reg, offset: 0 };
  }
  const sib = rm === Reg.esp ? code.u8() : undefined;
  const base = (sib ?? rm) & 7;
  const absolute = mod === 0 && base === Reg.ebp;
  const offset = mod === 1 ? code.i8() : mod === 2 || absolute ? code.i32() : 0;
  const indexed = sib !== undefined && ((sib >> 3) & 7) !== Reg.esp;
  return { reg, base: absolute || indexed ? undefined : base, offset };
}

/** Each opcode after 0x0f is numbered from 0x100. */
function effectOf(opcode: number, modRm: ModRm, value: number, next: number): Effect {
  const { reg, direct, base, offset } = modRm;
  const target = (next + value) >>> 0;
  const within = (first: number, last: number): boolean => opcode >= first && opcode <= last;
  const among = (...opcodes: number[]): boolean => opcodes.includes(opcode);
  const assign = (to?: number, from?: number, by = 0): Effect =>
    to === undefined || from === undefined
      ? { kind: 'other' }
      : { kind: 'assign', to, from, offset: by };

  if (within(0x50, 0x5f)) return { kind: opcode < 0x58 ? 'push' : 'pop', register: opcode & 7 };
  if (within(0x70, 0x7f) || within(0xe0, 0xe3) || within(0x180, 0x18f)) {
    return { kind: 'branch', target };
  }
  if (among(0x68, 0x6a)) return { kind: 'push', value: value >>> 0 };
  if (among(0x06, 0x0e, 0x16, 0x1e, 0x9c, 0x1a0, 0x1a8)) return { kind: 'push' };
  if (among(0x07, 0x17, 0x1f, 0x8f, 0x9d, 0x1a1, 0x1a9)) return { kind: 'pop' };
  if (among(0x81, 0x83)) {
    const Group = { add: 0, and: 4, sub: 5 };
    if (reg === Group.and && direct === Reg.esp) return { kind: 'alignStack' };
    if (reg === Group.add) return assign(direct, direct, value);
    if (reg === Group.sub) return assign(direct, direct, -value);
  }
  switch (opcode) {
    case 0x60:
      return { kind: 'pushAll' };
    case 0x61:
      return { kind: 'popAll' };
    case 0x89:
      return assign(direct, reg);
    case 0x8b:
      return assign(reg, direct);
    case 0x8d:
      return assign(reg, base, offset);
    case 0xc2:
    case 0xc3:
      return { kind: 'return' };
    case 0xc9:
      return { kind: 'leave' };
    case 0xcc:
    case 0xcd:
      return { kind: 'interrupt' };
    case 0xcf:
      return { kind: 'interruptReturn' };
    case 0xe8:
      return { kind: 'call', target };
    case 0xe9:
    case 0xeb:
      return { kind: 'jump', target };
    case 0xea:
      return { kind: 'jump' };
    case 0xff:
      return {
        kind: (['other', 'other', 'call', 'call', 'jump', 'jump', 'push', 'other'] as const)[reg],
      };
    default:
      return { kind: 'other' };
  }
}

function read(code: ByteReader, address: number, bits: 16 | 32): Instruction {
  let wideOperand = bits === 32;
  let wideAddress = bits === 32;
  let opcode = code.u8();
  for (; ONE_BYTE[opcode] === 'p'; opcode = code.u8()) {
    if (opcode === 0x66) wideOperand = bits !== 32;
    if (opcode === 0x67) wideAddress = bits !== 32;
  }
  if (opcode === 0x0f) opcode = 0x100 + code.u8();
  let shape = opcode < 0x100 ? ONE_BYTE[opcode] : TWO_BYTE[opcode - 0x100];
  const modRm = 'mBZt'.includes(shape) ? readModRm(code, wideAddress) : { reg: 0, offset: 0 };
  if (shape === 't' && modRm.reg < 2) shape = opcode & 1 ? 'z' : 'b';

  let value = 0;
  if ('bB'.includes(shape)) value = code.i8();
  if ('zZf'.includes(shape)) value = wideOperand ? code.i32() : code.i16();
  if ('wfe'.includes(shape)) code.take(shape === 'e' ? 3 : 2);
  if (shape === 'a') code.take(wideAddress ? 4 : 2);
  const next = address + code.offset;
  return { ...effectOf(opcode, modRm, value, next), address, next };
}

/** Decodes the instruction that `bytes` begin with. Undefined if they end within it. */
export function decode(
  bytes: Uint8Array,
  address: number,
  bits: 16 | 32 = 32,
): Instruction | undefined {
  try {
    return read(new ByteReader(bytes.subarray(0, MAX_INSTRUCTION_BYTES), 'code'), address, bits);
  } catch (error) {
    if (error instanceof FormatError) return undefined;
    throw error;
  }
}

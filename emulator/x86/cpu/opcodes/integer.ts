import type { Semantics } from '../instruction';
import * as arithmetic from '../semantics/arithmetic';
import * as bits from '../semantics/bit-tests';
import * as decimal from '../semantics/decimal';
import * as moves from '../semantics/moves';
import * as multiply from '../semantics/multiply';
import * as shifts from '../semantics/shifts';
import * as strings from '../semantics/strings';
import { Flag } from '../state';
import { hex, type OpcodeRow, row, type RowTraits } from './row';

const LOCKABLE: RowTraits = { lockable: true };
const TEST: RowTraits = { undefinedFlags: Flag.Adjust };
const LOGICAL: RowTraits = { ...LOCKABLE, ...TEST };
const ROTATE: RowTraits = { undefinedFlags: Flag.Overflow };
const SHIFT: RowTraits = { undefinedFlags: Flag.Overflow | Flag.Adjust };
const MULTIPLY: RowTraits = { undefinedFlags: Flag.Sign | Flag.Zero | Flag.Adjust | Flag.Parity };
const DIVIDE: RowTraits = { undefinedFlags: Flag.Arithmetic };
const BIT_TEST: RowTraits = {
  undefinedFlags: Flag.Overflow | Flag.Sign | Flag.Adjust | Flag.Parity,
};
const BIT_CHANGE: RowTraits = { ...LOCKABLE, ...BIT_TEST };
const BIT_SCAN: RowTraits = { undefinedFlags: Flag.Arithmetic & ~Flag.Zero };
const PACKED: RowTraits = { undefinedFlags: Flag.Overflow };
const UNPACKED: RowTraits = { undefinedFlags: Flag.Overflow | Flag.Sign | Flag.Zero | Flag.Parity };
const RADIX: RowTraits = { undefinedFlags: Flag.Overflow | Flag.Adjust | Flag.Carry };

function binaryRows(
  n: number,
  mnemonic: string,
  semantics: Semantics,
  traits: RowTraits,
): OpcodeRow[] {
  return [
    row(hex(n * 8), mnemonic, ['Eb', 'Gb'], semantics, traits),
    row(hex(n * 8 + 1), mnemonic, ['Ev', 'Gv'], semantics, traits),
    row(hex(n * 8 + 2), mnemonic, ['Gb', 'Eb'], semantics, traits),
    row(hex(n * 8 + 3), mnemonic, ['Gv', 'Ev'], semantics, traits),
    row(hex(n * 8 + 4), mnemonic, ['Ab', 'Ib'], semantics, traits),
    row(hex(n * 8 + 5), mnemonic, ['Av', 'Iv'], semantics, traits),
    row(`80 /${n}`, mnemonic, ['Eb', 'Ib'], semantics, traits),
    row(`81 /${n}`, mnemonic, ['Ev', 'Iv'], semantics, traits),
    row(`82 /${n}`, mnemonic, ['Eb', 'Ib'], semantics, traits),
    row(`83 /${n}`, mnemonic, ['Ev', 'Is'], semantics, traits),
  ];
}

function shiftRows(
  n: number,
  mnemonic: string,
  semantics: Semantics,
  traits: RowTraits,
): OpcodeRow[] {
  return [
    row(`c0 /${n}`, mnemonic, ['Eb', 'Ib'], semantics, traits),
    row(`c1 /${n}`, mnemonic, ['Ev', 'Ib'], semantics, traits),
    row(`d0 /${n}`, mnemonic, ['Eb', '1'], semantics, traits),
    row(`d1 /${n}`, mnemonic, ['Ev', '1'], semantics, traits),
    row(`d2 /${n}`, mnemonic, ['Eb', 'CL'], semantics, traits),
    row(`d3 /${n}`, mnemonic, ['Ev', 'CL'], semantics, traits),
  ];
}

/** The byte form, and the wider one that follows it. */
function unaryRows(
  opcode: number,
  n: number,
  mnemonic: string,
  semantics: Semantics,
  traits: RowTraits,
): OpcodeRow[] {
  return [
    row(`${hex(opcode)} /${n}`, mnemonic, ['Eb'], semantics, traits),
    row(`${hex(opcode + 1)} /${n}`, mnemonic, ['Ev'], semantics, traits),
  ];
}

function stringRows(opcode: number, mnemonic: string, semantics: Semantics): OpcodeRow[] {
  return [
    row(hex(opcode), `${mnemonic}b`, [], semantics),
    row(hex(opcode + 1), mnemonic, [], semantics),
  ];
}

export const INTEGER_ROWS: readonly OpcodeRow[] = [
  ...binaryRows(0, 'add', arithmetic.add, LOCKABLE),
  ...binaryRows(1, 'or', arithmetic.or, LOGICAL),
  ...binaryRows(2, 'adc', arithmetic.adc, LOCKABLE),
  ...binaryRows(3, 'sbb', arithmetic.sbb, LOCKABLE),
  ...binaryRows(4, 'and', arithmetic.and, LOGICAL),
  ...binaryRows(5, 'sub', arithmetic.sub, LOCKABLE),
  ...binaryRows(6, 'xor', arithmetic.xor, LOGICAL),
  ...binaryRows(7, 'cmp', arithmetic.cmp, {}),
  row('84', 'test', ['Eb', 'Gb'], arithmetic.test, TEST),
  row('85', 'test', ['Ev', 'Gv'], arithmetic.test, TEST),
  row('a8', 'test', ['Ab', 'Ib'], arithmetic.test, TEST),
  row('a9', 'test', ['Av', 'Iv'], arithmetic.test, TEST),
  row('f6 /0', 'test', ['Eb', 'Ib'], arithmetic.test, TEST),
  row('f7 /0', 'test', ['Ev', 'Iv'], arithmetic.test, TEST),
  row('40+r', 'inc', ['Zv'], arithmetic.inc),
  row('48+r', 'dec', ['Zv'], arithmetic.dec),
  ...unaryRows(0xfe, 0, 'inc', arithmetic.inc, LOCKABLE),
  ...unaryRows(0xfe, 1, 'dec', arithmetic.dec, LOCKABLE),
  ...unaryRows(0xf6, 2, 'not', arithmetic.not, LOCKABLE),
  ...unaryRows(0xf6, 3, 'neg', arithmetic.neg, LOCKABLE),
  row('0f c0', 'xadd', ['Eb', 'Gb'], arithmetic.xadd, LOCKABLE),
  row('0f c1', 'xadd', ['Ev', 'Gv'], arithmetic.xadd, LOCKABLE),
  row('0f b0', 'cmpxchg', ['Eb', 'Gb'], arithmetic.cmpxchg, LOCKABLE),
  row('0f b1', 'cmpxchg', ['Ev', 'Gv'], arithmetic.cmpxchg, LOCKABLE),
  row('0f c7 /1', 'cmpxchg8b', ['M'], moves.cmpxchg8b, LOCKABLE),

  ...unaryRows(0xf6, 4, 'mul', multiply.mul, MULTIPLY),
  ...unaryRows(0xf6, 5, 'imul', multiply.imulWidening, MULTIPLY),
  ...unaryRows(0xf6, 6, 'div', multiply.div, DIVIDE),
  ...unaryRows(0xf6, 7, 'idiv', multiply.idiv, DIVIDE),
  row('0f af', 'imul', ['Gv', 'Ev'], multiply.imul, MULTIPLY),
  row('69', 'imul', ['Gv', 'Ev', 'Iv'], multiply.imulImmediate, MULTIPLY),
  row('6b', 'imul', ['Gv', 'Ev', 'Is'], multiply.imulImmediate, MULTIPLY),
  row('98', 'cwde', [], multiply.extendAccumulator),
  row('99', 'cdq', [], multiply.extendIntoEdx),

  ...shiftRows(0, 'rol', shifts.rol, ROTATE),
  ...shiftRows(1, 'ror', shifts.ror, ROTATE),
  ...shiftRows(2, 'rcl', shifts.rcl, ROTATE),
  ...shiftRows(3, 'rcr', shifts.rcr, ROTATE),
  ...shiftRows(4, 'shl', shifts.shl, SHIFT),
  ...shiftRows(5, 'shr', shifts.shr, SHIFT),
  ...shiftRows(6, 'sal', shifts.shl, SHIFT),
  ...shiftRows(7, 'sar', shifts.sar, SHIFT),
  row('0f a4', 'shld', ['Ev', 'Gv', 'Ib'], shifts.shld, SHIFT),
  row('0f a5', 'shld', ['Ev', 'Gv', 'CL'], shifts.shld, SHIFT),
  row('0f ac', 'shrd', ['Ev', 'Gv', 'Ib'], shifts.shrd, SHIFT),
  row('0f ad', 'shrd', ['Ev', 'Gv', 'CL'], shifts.shrd, SHIFT),

  row('0f a3', 'bt', ['Ev', 'Gv'], bits.bt, BIT_TEST),
  row('0f ab', 'bts', ['Ev', 'Gv'], bits.bts, BIT_CHANGE),
  row('0f b3', 'btr', ['Ev', 'Gv'], bits.btr, BIT_CHANGE),
  row('0f bb', 'btc', ['Ev', 'Gv'], bits.btc, BIT_CHANGE),
  row('0f ba /4', 'bt', ['Ev', 'Ib'], bits.bt, BIT_TEST),
  row('0f ba /5', 'bts', ['Ev', 'Ib'], bits.bts, BIT_CHANGE),
  row('0f ba /6', 'btr', ['Ev', 'Ib'], bits.btr, BIT_CHANGE),
  row('0f ba /7', 'btc', ['Ev', 'Ib'], bits.btc, BIT_CHANGE),
  row('0f bc', 'bsf', ['Gv', 'Ev'], bits.bsf, BIT_SCAN),
  row('0f bd', 'bsr', ['Gv', 'Ev'], bits.bsr, BIT_SCAN),

  row('27', 'daa', [], decimal.daa, PACKED),
  row('2f', 'das', [], decimal.das, PACKED),
  row('37', 'aaa', [], decimal.aaa, UNPACKED),
  row('3f', 'aas', [], decimal.aas, UNPACKED),
  row('d4', 'aam', ['Ib'], decimal.aam, RADIX),
  row('d5', 'aad', ['Ib'], decimal.aad, RADIX),

  row('88', 'mov', ['Eb', 'Gb'], moves.mov),
  row('89', 'mov', ['Ev', 'Gv'], moves.mov),
  row('8a', 'mov', ['Gb', 'Eb'], moves.mov),
  row('8b', 'mov', ['Gv', 'Ev'], moves.mov),
  row('a0', 'mov', ['Ab', 'Ob'], moves.mov),
  row('a1', 'mov', ['Av', 'Ov'], moves.mov),
  row('a2', 'mov', ['Ob', 'Ab'], moves.mov),
  row('a3', 'mov', ['Ov', 'Av'], moves.mov),
  row('b0+r', 'mov', ['Zb', 'Ib'], moves.mov),
  row('b8+r', 'mov', ['Zv', 'Iv'], moves.mov),
  row('c6 /0', 'mov', ['Eb', 'Ib'], moves.mov),
  row('c7 /0', 'mov', ['Ev', 'Iv'], moves.mov),
  row('0f b6', 'movzx', ['Gv', 'Eb'], moves.mov),
  row('0f b7', 'movzx', ['Gv', 'Ew'], moves.mov),
  row('0f be', 'movsx', ['Gv', 'Eb'], moves.movsx),
  row('0f bf', 'movsx', ['Gv', 'Ew'], moves.movsx),
  row('0f 40+cc', 'cmovcc', ['Gv', 'Ev'], moves.cmov),
  row('0f 90+cc', 'setcc', ['Eb'], moves.setcc),
  row('8d', 'lea', ['Gv', 'M'], moves.lea),
  row('86', 'xchg', ['Eb', 'Gb'], moves.xchg, LOCKABLE),
  row('87', 'xchg', ['Ev', 'Gv'], moves.xchg, LOCKABLE),
  row('90+r', 'xchg', ['Zv', 'Av'], moves.xchg),
  row('0f c8+r', 'bswap', ['Zv'], moves.bswap),
  row('d7', 'xlat', [], moves.xlat),
  // Prefetches, `endbr32` and the long `nop`; then the three fences.
  row('0f 18+r', 'nop', ['Ev'], moves.nop),
  row('0f 0d', 'prefetchw', ['M'], moves.nop),
  row('0f ae e8+r', 'lfence', [], moves.nop),
  row('0f ae f0+r', 'mfence', [], moves.nop),
  row('0f ae f8+r', 'sfence', [], moves.nop),

  row('9e', 'sahf', [], moves.sahf),
  row('9f', 'lahf', [], moves.lahf),
  row('f5', 'cmc', [], moves.cmc),
  row('f8', 'clc', [], moves.clc),
  row('f9', 'stc', [], moves.stc),
  row('fc', 'cld', [], moves.cld),
  row('fd', 'std', [], moves.std),

  ...stringRows(0x6c, 'ins', strings.ins),
  ...stringRows(0x6e, 'outs', strings.outs),
  ...stringRows(0xa4, 'movs', strings.movs),
  ...stringRows(0xa6, 'cmps', strings.cmps),
  ...stringRows(0xaa, 'stos', strings.stos),
  ...stringRows(0xac, 'lods', strings.lods),
  ...stringRows(0xae, 'scas', strings.scas),
];

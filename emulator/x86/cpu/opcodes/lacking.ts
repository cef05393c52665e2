import { invalid } from '../semantics/control';
import { lacking, mmxOrSse, sse } from '../semantics/system';
import { type OpcodeRow, row } from './row';

function lackingRow(encoding: string, mnemonic: string): OpcodeRow {
  return row(encoding, mnemonic, [], lacking(`the instruction ${mnemonic}`));
}

const MMX_OPCODES = [
  ...['60+cc', '74', '75', '76', '7c', '7d', '7e', '7f', 'd0+cc', 'e0+cc', 'f0+r'],
  ...['f8', 'f9', 'fa', 'fb', 'fc', 'fd', 'fe'],
];
const MMX_OPCODES_WITH_IMMEDIATE = ['70', '71', '72', '73', 'c4', 'c5'];

/**
 * What QEMU's default CPU would run and we do not. An opcode with no row is invalid there too, as
 * is `popcnt`: a program that ran here would be killed where it is graded. The operands in these
 * rows only give an instruction its length, so that a debugger can read past it.
 */
export const LACKING_ROWS: readonly OpcodeRow[] = [
  lackingRow('d6', 'salc'),
  lackingRow('f1', 'int1'),
  lackingRow('0f 33', 'rdpmc'),
  lackingRow('0f 34', 'sysenter'),
  lackingRow('0f 35', 'sysexit'),
  { ...lackingRow('0f c3', 'movnti'), operands: ['Ev'] },
  row('0f b8', 'popcnt', ['Gv', 'Ev'], invalid),
  { ...lackingRow('0f ae /0', 'fxsave'), operands: ['M'] },
  { ...lackingRow('0f ae /1', 'fxrstor'), operands: ['M'] },
  { ...lackingRow('df /4', 'fbld'), operands: ['M'] },
  { ...lackingRow('df /6', 'fbstp'), operands: ['M'] },
  ...[
    'd9 d8+r',
    'db e0',
    'db e1',
    'db e4',
    'dc d0+cc',
    'dd c8+r',
    'de d0+r',
    'df c8+r',
    'df d0+cc',
  ].map((encoding) =>
    row(encoding, 'x87', [], lacking('an undocumented or obsolete x87 instruction')),
  ),
  ...['0f 10+r', '0f 28+r', '0f 50+cc'].map((encoding) => row(encoding, 'sse', ['Ev'], sse)),
  ...['0f c2', '0f c6'].map((encoding) => row(encoding, 'sse', ['Ev', 'Ib'], sse)),
  row('0f ae /2', 'ldmxcsr', ['M'], sse),
  row('0f ae /3', 'stmxcsr', ['M'], sse),
  ...MMX_OPCODES.map((opcode) => row(`0f ${opcode}`, 'mmx', ['Ev'], mmxOrSse)),
  ...MMX_OPCODES_WITH_IMMEDIATE.map((opcode) => row(`0f ${opcode}`, 'mmx', ['Ev', 'Ib'], mmxOrSse)),
  row('0f 77', 'emms', [], mmxOrSse),
];

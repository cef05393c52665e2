import { lacking, mmxOrSse, sse } from '../semantics/system';
import { type Row, row } from './row';

function lackingRow(encoding: string, mnemonic: string): Row {
  return row(encoding, mnemonic, [], lacking(`the instruction ${mnemonic}`));
}

/** What a real CPU would run and we do not. Any other opcode that has no row is invalid there too. */
export const LACKING_ROWS: readonly Row[] = [
  lackingRow('d6', 'salc'),
  lackingRow('f1', 'int1'),
  lackingRow('0f 33', 'rdpmc'),
  lackingRow('0f 34', 'sysenter'),
  lackingRow('0f 35', 'sysexit'),
  lackingRow('0f c3', 'movnti'),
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
  ...['0f 10+r', '0f 28+r', '0f 50+cc', '0f c2', '0f c6'].map((encoding) =>
    row(encoding, 'sse', [], sse),
  ),
  ...['0f 60+cc', '0f 70+cc', '0f c4', '0f c5', '0f d0+cc', '0f e0+cc', '0f f0+cc'].map(
    (encoding) => row(encoding, 'mmx', [], mmxOrSse),
  ),
];

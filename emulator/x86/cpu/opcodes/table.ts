import { CONTROL_ROWS } from './control';
import { INTEGER_ROWS } from './integer';
import { LACKING_ROWS } from './lacking';
import type { OpcodeRow } from './row';
import { SYSTEM_ROWS } from './system';
import { X87_ROWS } from './x87';

/** Every instruction that we run. */
export const ROWS: readonly OpcodeRow[] = [
  ...INTEGER_ROWS,
  ...CONTROL_ROWS,
  ...SYSTEM_ROWS,
  ...X87_ROWS,
];

export const TWO_BYTE_ESCAPE = 0x0f;
export const TWO_BYTE_OPCODES = 0x100;
export const FIRST_REGISTER_MODRM = 0xc0;

/** An opcode has either one row, or a row for each value of the ModRM byte that follows it. */
export interface OpcodeEntry {
  row?: OpcodeRow;
  byModrm?: (OpcodeRow | undefined)[];
}

/** The bytes that `50`, `50+r` or `70+cc` stands for. */
function bytesOf(token: string): number[] {
  const [first, range] = token.split('+') as [string, string?];
  const length = range === undefined ? 1 : range === 'r' ? 8 : 16;
  return Array.from({ length }, (_, i) => parseInt(first, 16) + i);
}

function addModrmForms(entry: OpcodeEntry, row: OpcodeRow, token: string | undefined): void {
  const byModrm = (entry.byModrm ??= new Array<OpcodeRow | undefined>(0x100));
  const end = row.operands.includes('M') ? FIRST_REGISTER_MODRM : 0x100;
  if (token === undefined) {
    byModrm.fill(row, 0, end);
  } else if (token.startsWith('/')) {
    for (let start = Number(token[1]) * 8; start < end; start += 0x40)
      byModrm.fill(row, start, start + 8);
  } else {
    for (const modrm of bytesOf(token)) byModrm[modrm] = row;
  }
}

function buildTable(rows: readonly OpcodeRow[]): readonly Readonly<OpcodeEntry>[] {
  const table = Array.from({ length: 2 * TWO_BYTE_OPCODES }, (): OpcodeEntry => ({
    row: undefined,
    byModrm: undefined,
  }));
  for (const row of rows) {
    const tokens = row.encoding.split(' ');
    const escaped = tokens[0] === '0f';
    const [opcodes, modrm] = tokens.slice(escaped ? 1 : 0) as [string, string?];
    const hasModrm =
      modrm !== undefined || row.operands.some((code) => /^([EG][bwv]|M|Rd)$/.test(code));
    for (const opcode of bytesOf(opcodes)) {
      const entry = table[opcode + (escaped ? TWO_BYTE_OPCODES : 0)];
      if (hasModrm) addModrmForms(entry, row, modrm);
      else entry.row = row;
    }
  }
  return table;
}

export const OPCODE_TABLE = buildTable([...ROWS, ...LACKING_ROWS]);

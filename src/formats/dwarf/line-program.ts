import { posix, win32 } from 'node:path';
import type { ByteReader } from '../byte-reader';
import { At } from './constants';
import type { Unit } from './entries';
import { readAttribute, takeUnit } from './forms';

export interface LineRow {
  readonly address: number;
  readonly file: string;
  /** 0 for code that belongs to no line. */
  readonly line: number;
  /** 0 if it is not recorded. */
  readonly column: number;
  /** The compiler recommends this place for a breakpoint. */
  readonly isStatement: boolean;
  readonly endsPrologue: boolean;
}

/** Rows for contiguous code, which ends at `end`. */
export interface LineSequence {
  readonly rows: readonly LineRow[];
  readonly end: number;
}

export interface LineProgram {
  /** By the numbers that the unit's entries use. */
  readonly files: readonly string[];
  readonly sequences: readonly LineSequence[];
}

export type PathMapper = (path: string) => string;

const Standard = {
  extended: 0,
  copy: 1,
  advancePc: 2,
  advanceLine: 3,
  setFile: 4,
  setColumn: 5,
  negateStatement: 6,
  constAddPc: 8,
  fixedAdvancePc: 9,
  setPrologueEnd: 10,
};
const Extended = { endSequence: 1, setAddress: 2 };
const Content = { path: 1, directory: 2 };

interface FileEntry {
  name: string;
  directory: number;
}

function join(directory: string, name: string): string {
  const path = win32.isAbsolute(name) ? name : posix.join(directory, name);
  return posix.normalize(path.replaceAll('\\', '/'));
}

/** DWARF 5 describes the columns of its directory and file tables before their rows. */
function readDescribedTable(header: ByteReader, unit: Unit): FileEntry[] {
  const columns = Array.from({ length: header.u8() }, () => [header.uleb(), header.uleb()]);
  const count = header.uleb();
  if (count > header.bytes.length - header.offset) throw header.error('is cut short');
  return Array.from({ length: count }, () => {
    const entry = { name: '', directory: 0 };
    for (const [content, form] of columns) {
      const { value } = readAttribute(header, form, unit);
      if (content === Content.path) entry.name = String(value);
      if (content === Content.directory) entry.directory = Number(value);
    }
    return entry;
  });
}

function readFiles(header: ByteReader, version: number, unit: Unit): string[] {
  const home = unit.root.string(At.compDir) ?? '';
  let directories = [''];
  let files = [{ name: unit.root.name ?? '', directory: 0 }];
  if (version === 5) {
    directories = readDescribedTable(header, unit).map(({ name }) => name);
    files = readDescribedTable(header, unit);
  } else {
    for (let name = header.string(); name !== ''; name = header.string()) directories.push(name);
    for (let name = header.string(); name !== ''; name = header.string()) {
      files.push({ name, directory: header.uleb() });
      header.uleb(); // Time of last change.
      header.uleb(); // Length.
    }
  }
  return files.map(({ name, directory }) =>
    join(directory === 0 && home !== '' ? home : join(home, directories[directory] ?? ''), name),
  );
}

/** Runs the unit's line number program, whose version need not be the unit's own. */
export function readLineProgram(unit: Unit, mapPath: PathMapper): LineProgram {
  const offset = unit.root.number(At.stmtList);
  if (offset === undefined) return { files: [], sequences: [] };
  const program = takeUnit(unit.elf.open('.debug_line', offset));
  const version = program.u16();
  if (version < 2 || version > 5) throw program.error(`has the unknown DWARF version ${version}`);
  if (version === 5) program.take(2); // Sizes of an address and of a segment selector.
  const header = program.limit(program.u32());
  const instructionLength = header.u8();
  if (version >= 4) header.u8(); // Operations to an instruction.
  const statementByDefault = header.u8() !== 0;
  const lineBase = header.i8();
  const lineRange = header.u8();
  if (lineRange === 0) throw header.error('has a line range of 0');
  const firstSpecial = header.u8();
  const operandCounts = header.take(firstSpecial - 1);
  const files = readFiles(header, version, unit).map(mapPath);

  const sequences: LineSequence[] = [];
  const initial = { address: 0, file: 1, line: 1, column: 0, isStatement: statementByDefault };
  let state = { ...initial };
  let endsPrologue = false;
  let rows: LineRow[] = [];
  const addRow = (): void => {
    rows.push({ ...state, file: files[state.file] ?? '', endsPrologue });
    endsPrologue = false;
  };
  const advanceBySpecial = (opcode: number): void => {
    state.address += Math.floor((opcode - firstSpecial) / lineRange) * instructionLength;
  };

  while (!program.atEnd) {
    const opcode = program.u8();
    if (opcode >= firstSpecial) {
      advanceBySpecial(opcode);
      state.line += lineBase + ((opcode - firstSpecial) % lineRange);
      addRow();
      continue;
    }
    switch (opcode) {
      case Standard.extended: {
        const operands = program.limit(program.uleb());
        const extended = operands.u8();
        if (extended === Extended.setAddress) state.address = operands.unsigned(unit.addressSize);
        if (extended === Extended.endSequence) {
          if (rows.length > 0) sequences.push({ rows, end: state.address });
          rows = [];
          state = { ...initial };
        }
        break;
      }
      case Standard.copy:
        addRow();
        break;
      case Standard.advancePc:
        state.address += program.uleb() * instructionLength;
        break;
      case Standard.advanceLine:
        state.line += program.sleb();
        break;
      case Standard.setFile:
        state.file = program.uleb();
        break;
      case Standard.setColumn:
        state.column = program.uleb();
        break;
      case Standard.negateStatement:
        state.isStatement = !state.isStatement;
        break;
      case Standard.constAddPc:
        advanceBySpecial(255);
        break;
      case Standard.fixedAdvancePc:
        state.address += program.u16();
        break;
      case Standard.setPrologueEnd:
        endsPrologue = true;
        break;
      default:
        for (let i = 0; i < operandCounts[opcode - 1]; i++) program.uleb();
    }
  }
  return { files, sequences };
}

import { instantiate, type WasmFunction, type WasmMemory, type WasmTable } from '../../webassembly';
import { type Assembler, ByteWriter, Op, ValueType } from './assembler';

const HEADER = [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0];

const enum Section {
  Custom = 0,
  Type = 1,
  Import = 2,
  Function = 3,
  Export = 7,
  Code = 10,
}
const enum Kind {
  Function = 0,
  Table = 1,
  Memory = 2,
}
const enum Type {
  Function = 0x60,
  FunctionReference = 0x70,
}

export const MAX_PARAMETERS = 4;

export const enum ImportedTable {
  /** Services are in a table because importing functions makes V8 take five times as long. */
  Services,
  /** Regions and handlers. Each module that imports a table has its own copy. */
  Code,
}

export interface Linkage {
  readonly memory: WasmMemory;
  /** These are called by index, and each takes `MAX_PARAMETERS`. */
  readonly functions?: readonly WasmFunction[];
  /** In the order of `ImportedTable`. */
  readonly tables?: readonly WasmTable[];
}

function name(out: ByteWriter, text: string): ByteWriter {
  out.unsigned(text.length);
  for (let i = 0; i < text.length; i++) out.byte(text.charCodeAt(i));
  return out;
}

function section(module: ByteWriter, id: Section, write: (out: ByteWriter) => void): void {
  const out = new ByteWriter();
  write(out);
  module.byte(id).unsigned(out.length).append(out.contents());
}

/** Type n is that of a function that takes n 32-bit integers and returns one. */
function writeTypes(out: ByteWriter): void {
  out.byte(MAX_PARAMETERS + 1);
  for (let count = 0; count <= MAX_PARAMETERS; count++) {
    out.byte(Type.Function).byte(count);
    for (let i = 0; i < count; i++) out.byte(ValueType.Int32);
    out.byte(1).byte(ValueType.Int32);
  }
}

function writeImports(out: ByteWriter, { memory, functions = [], tables = [] }: Linkage): void {
  let count = 0;
  const begin = (kind: Kind): ByteWriter => name(name(out, 'e'), String(count++)).byte(kind);
  out.byte(1 + functions.length + tables.length);
  // With its true size as the minimum, fixed addresses need no bounds check.
  begin(Kind.Memory)
    .byte(0)
    .unsigned(memory.buffer.byteLength / 0x10000);
  functions.forEach(() => begin(Kind.Function).byte(MAX_PARAMETERS));
  for (const { length } of tables)
    begin(Kind.Table).byte(Type.FunctionReference).byte(1).unsigned(length).unsigned(length);
}

/** Makes a module of one function, and returns that function. */
export function link(code: Assembler, linkage: Linkage): WasmFunction {
  const { memory, functions = [], tables = [] } = linkage;
  const locals = new ByteWriter().unsigned(code.localRuns.length);
  for (const { count, type } of code.localRuns) locals.unsigned(count).byte(type);
  const module = new ByteWriter().append(HEADER);
  section(module, Section.Type, writeTypes);
  section(module, Section.Import, (out) => writeImports(out, linkage));
  section(module, Section.Function, (out) => out.byte(1).byte(code.parameters));
  section(module, Section.Export, (out) =>
    name(out.byte(1), 'f').byte(Kind.Function).byte(functions.length),
  );
  section(module, Section.Custom, (out) => {
    const { hints } = code;
    name(out, 'metadata.code.branch_hint')
      .byte(1)
      .byte(functions.length)
      .unsigned(hints.length / 2);
    for (let i = 0; i < hints.length; i += 2)
      out
        .unsigned(locals.length + hints[i])
        .byte(1)
        .byte(hints[i + 1]);
  });
  section(module, Section.Code, (out) => {
    out.byte(1).unsigned(locals.length + code.length + 1);
    out.append(locals.contents()).append(code.contents()).byte(Op.End);
  });
  return instantiate(module.contents(), [memory, ...functions, ...tables]);
}

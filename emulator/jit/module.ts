import { instantiate, type WasmFunction, type WasmMemory, type WasmTable } from '../webassembly';
import { type Assembler, ByteWriter, Op, ValueType } from './assembler';
import { SERVICE_PARAMETERS } from './services';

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

const enum Signature {
  Region,
  Service,
}

export interface Linkage {
  readonly memory: WasmMemory;
  /** Called by index. */
  readonly functions?: readonly WasmFunction[];
  readonly table?: WasmTable;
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

/** Each takes only integers, and gives one. */
function writeTypes(out: ByteWriter): void {
  out.byte(2);
  for (const count of [0, SERVICE_PARAMETERS]) {
    out.byte(Type.Function).byte(count);
    for (let i = 0; i < count; i++) out.byte(ValueType.Int32);
    out.byte(1).byte(ValueType.Int32);
  }
}

function writeImports(out: ByteWriter, { memory, functions = [], table }: Linkage): void {
  const begin = (field: string, kind: Kind): ByteWriter => name(name(out, 'e'), field).byte(kind);
  out.byte(1 + functions.length + (table ? 1 : 0));
  // With its true size as the minimum, fixed addresses need no bounds check.
  begin('memory', Kind.Memory)
    .byte(0)
    .unsigned(memory.buffer.byteLength / 0x10000);
  functions.forEach((_, index) => begin(String(index), Kind.Function).byte(Signature.Service));
  if (table) begin('table', Kind.Table).byte(Type.FunctionReference).byte(0).byte(0);
}

/** Makes a module of one function, and returns that function. */
export function link(code: Assembler, linkage: Linkage): WasmFunction {
  const { memory, functions = [], table } = linkage;
  const locals = new ByteWriter()
    .byte(1)
    .unsigned(code.locals - code.parameters)
    .byte(ValueType.Int32);
  const module = new ByteWriter().append(HEADER);
  section(module, Section.Type, writeTypes);
  section(module, Section.Import, (out) => writeImports(out, linkage));
  section(module, Section.Function, (out) =>
    out.byte(1).byte(code.parameters === 0 ? Signature.Region : Signature.Service),
  );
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
  return instantiate(module.contents(), {
    ...Object.fromEntries(functions.entries()),
    memory,
    ...(table && { table }),
  });
}

import { readFileSync, statSync } from 'node:fs';
import type { Address } from '../../emulator';
import { UserError } from '../user-error';
import { FormatError } from '../formats/byte-reader';
import { type Architecture, architectureOfElf, type MachineInstruction } from '../arch';
import { FlowGraph } from './code/flow-graph';
import { Declarations } from './declarations';
import { CallFrames, type FrameRules } from '../formats/dwarf/call-frames';
import { readUnits, type Unit } from '../formats/dwarf/entries';
import { readLineProgram, type PathMapper } from '../formats/dwarf/line-program';
import { MAX_ELF_BYTES, parseProgram, type Elf, type Section } from '../formats/elf/elf';
import { LineTable } from './line-table';
import { headersBeside, type Macro, macrosIn } from './macros';
import { covers } from '../formats/numbers';
import { Scopes } from './scopes';
import { SymbolTable } from './symbol-table';

export interface ImageOptions {
  /** Turns a source path that the compiler recorded into the user's file. */
  readonly mapPath?: PathMapper;
  /** Told when a part of the file turns out damaged. The image then goes on without that part. */
  readonly onProblem?: (message: string) => void;
}

interface DebugInfo {
  readonly lines: LineTable;
  readonly scopes: Scopes;
  readonly declarations: Declarations;
}

function indexUnits(
  units: readonly Unit[],
  architecture: Architecture,
  mapPath: PathMapper,
): DebugInfo {
  const programs = new Map(units.map((unit) => [unit, readLineProgram(unit, mapPath)]));
  return {
    lines: new LineTable([...programs.values()].flatMap(({ sequences }) => sequences)),
    scopes: new Scopes(units, (unit) => programs.get(unit)?.files ?? []),
    declarations: new Declarations(units, architecture),
  };
}

/** A linked program, and all that its ELF file says about it. DWARF is read on first use. */
export class Image {
  readonly symbols: SymbolTable;
  readonly code: readonly Section[];
  private debugInfo?: DebugInfo;
  private headerMacros?: Map<string, Macro>;
  private callFrames?: Pick<CallFrames, 'rulesAt'>;
  private readonly graphs = new Map<number, FlowGraph>();
  private readonly derived = new Map<FlowGraph, Map<number, FrameRules | undefined>>();
  private readonly stated = new Map<number, FrameRules | undefined>();

  constructor(
    /** As the user knows it: `kernel`, `ls`. */
    readonly name: string,
    readonly elf: Elf,
    readonly architecture: Architecture,
    private readonly options: ImageOptions = {},
  ) {
    this.symbols = new SymbolTable(elf.symbols);
    this.code = elf.sections.filter((section) => section.loaded && section.executable);
  }

  static load(name: string, path: string, options?: ImageOptions): Image {
    try {
      if (statSync(path).size > MAX_ELF_BYTES) {
        throw new FormatError(`the file is larger than the limit of ${MAX_ELF_BYTES >> 20} MB`);
      }
      const file = readFileSync(path);
      const architecture = architectureOfElf(file);
      return new Image(name, parseProgram(file, architecture.elf), architecture, options);
    } catch (error) {
      if (!(error instanceof FormatError || (error instanceof Error && 'code' in error)))
        throw error;
      throw new UserError(`Cannot read symbols from ${path}: ${error.message}. Rebuild it.`);
    }
  }

  get hasDebugInfo(): boolean {
    return this.elf.sections.some(({ name }) => name === '.debug_info');
  }

  get lines(): LineTable {
    return this.info.lines;
  }

  get scopes(): Scopes {
    return this.info.scopes;
  }

  get declarations(): Declarations {
    return this.info.declarations;
  }

  /** The macros that its header files define. */
  get macros(): ReadonlyMap<string, Macro> {
    return (this.headerMacros ??= macrosIn(headersBeside(this.lines.files)));
  }

  hasCodeAt(address: Address): boolean {
    return this.code.some((section) => covers(section, address));
  }

  /** The code from an address to the end of its section. */
  codeAt(address: Address): Uint8Array {
    const section = this.code.find((each) => covers(each, address));
    return section?.bytes.subarray(address - section.start) ?? new Uint8Array();
  }

  instructionAt(address: Address): MachineInstruction | undefined {
    return this.architecture.decode(this.codeAt(address), address);
  }

  /** The compiled function around an address, with the rarely run part that gcc splits off. */
  flowGraphAt(address: Address): FlowGraph | undefined {
    const symbol = this.symbols.at(address);
    if (symbol?.kind !== 'function') return undefined;
    let graph = this.graphs.get(symbol.start);
    if (!graph) {
      const name = symbol.name.replace(/\.cold(\.\d+)?$/, '');
      const hot = (name !== symbol.name && this.symbols.named(name)) || symbol;
      const parts = this.symbols.placed.filter(
        (part) => part.address === hot.address || part.name.startsWith(`${name}.cold`),
      );
      graph = new FlowGraph(hot.address, parts, (at) => this.instructionAt(at));
      this.graphs.set(symbol.start, graph);
    }
    return graph;
  }

  /** What the compiler says about how to find the caller. */
  statedRulesAt(address: Address): FrameRules | undefined {
    const read = (): FrameRules | undefined => {
      this.callFrames ??= new CallFrames(this.elf);
      return this.callFrames.rulesAt(address);
    };
    const giveUp = (): undefined => void (this.callFrames = { rulesAt: () => undefined });
    if (!this.stated.has(address)) this.stated.set(address, this.unlessDamaged(read, giveUp));
    return this.stated.get(address);
  }

  /** What the function's code shows about how to find the caller. */
  derivedRulesAt(address: Address): FrameRules | undefined {
    const graph = this.flowGraphAt(address);
    if (!graph) return undefined;
    const { architecture } = this;
    const rules =
      this.derived.get(graph) ??
      architecture.deriveFrameRules(graph.entry, graph.instructions.keys(), (at) =>
        this.codeAt(at),
      );
    this.derived.set(graph, rules);
    // Callers are looked up by the last byte of their call, so find the instruction's first.
    let start = address;
    const lowest = address - architecture.maxInstructionBytes;
    while (start > lowest && !graph.instructions.has(start)) start--;
    return rules.get(start);
  }

  private get info(): DebugInfo {
    const { mapPath = (path) => path } = this.options;
    return (this.debugInfo ??= this.unlessDamaged(
      () => indexUnits(readUnits(this.elf), this.architecture, mapPath),
      () => indexUnits([], this.architecture, mapPath),
    ));
  }

  private unlessDamaged<T>(read: () => T, otherwise: () => T): T {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof FormatError)) throw error;
      this.options.onProblem?.(
        `The debug information of ${this.name} is damaged: ${error.message}. Rebuild it.`,
      );
      return otherwise();
    }
  }
}

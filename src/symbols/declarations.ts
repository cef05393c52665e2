import type { Architecture, PerCpuPlace } from '../arch';
import { At, Tag } from '../formats/dwarf/constants';
import type { Entry, Unit } from '../formats/dwarf/entries';
import { TypeReader } from './type-reader';
import type { EnumType, Type } from './types';

/** What goes before a type's name in C. */
const TYPE_PREFIXES: Partial<Record<number, string>> = {
  [Tag.structureType]: 'struct ',
  [Tag.unionType]: 'union ',
  [Tag.enumerationType]: 'enum ',
  [Tag.typedef]: '',
};

/** One whose declaration tells the assembler to find it through a register of the CPU. */
export interface PerCpuVariable extends PerCpuPlace {
  readonly type: Type;
}

/** The name that the assembler is given. Before DWARF 4 it had only a vendor's attribute. */
export function linkageName(entry: Entry): string {
  return entry.string(At.linkageName) ?? entry.string(At.mipsLinkageName) ?? entry.name ?? '';
}

/** Files may each have their own thing of one name, so a look-up prefers the unit that asks. */
class Index {
  readonly entries = new Map<string, Entry[]>();

  add(name: string, entry: Entry): void {
    const entries = this.entries.get(name) ?? [];
    this.entries.set(name, entries);
    entries.push(entry);
  }

  find(name: string, from?: Unit): Entry | undefined {
    const entries = this.entries.get(name) ?? [];
    return (
      entries.find(({ unit }) => unit === from) ??
      entries.find((entry) => entry.owner(At.external).has(At.external)) ??
      entries.at(0)
    );
  }
}

/** A program's global variables, types and enumerators, by name. */
export class Declarations {
  readonly types: TypeReader;
  private readonly variableIndex = new Index();
  private readonly externIndex = new Index();
  private readonly typeIndex = new Index();
  private readonly enumIndex = new Index();

  constructor(
    units: readonly Unit[],
    private readonly architecture: Architecture,
  ) {
    this.types = new TypeReader(architecture, (declaration) =>
      this.typeIndex.find(`${TYPE_PREFIXES[declaration.tag]}${declaration.name}`),
    );
    for (const { root } of units) {
      for (const entry of root.children) {
        const defined = entry.tag === Tag.variable && !entry.has(At.declaration);
        if (defined && entry.name !== undefined) this.variableIndex.add(entry.name, entry);
        this.addNested(entry);
      }
    }
  }

  get variableNames(): string[] {
    const perCpu = [...this.externIndex.entries]
      .filter(([, [entry]]) => this.asPerCpu(entry))
      .map(([name]) => name);
    return [...new Set([...this.variableIndex.entries.keys(), ...perCpu])];
  }

  get perCpuVariables(): PerCpuVariable[] {
    return [...this.externIndex.entries.values()].flatMap(([entry]) => this.asPerCpu(entry) ?? []);
  }

  get enumeratorNames(): string[] {
    return [...this.enumIndex.entries.keys()];
  }

  variable(name: string, from?: Unit): Entry | undefined {
    return this.variableIndex.find(name, from);
  }

  /** An `extern` declaration: all there is of what the linker or assembly code defines. */
  extern(name: string, from?: Unit): Entry | undefined {
    return this.externIndex.find(name, from);
  }

  asPerCpu(entry: Entry): PerCpuVariable | undefined {
    const place = this.architecture.parsePerCpuPlace(linkageName(entry));
    return place && { ...place, type: this.types.typeOf(entry) };
  }

  /** `name` is a typedef's, or as in `struct proc`. */
  type(name: string, from?: Unit): Type | undefined {
    const entry = this.typeIndex.find(name, from);
    return entry && this.types.read(entry);
  }

  /** The enumeration that has this enumerator. */
  enumWith(name: string, from?: Unit): EnumType | undefined {
    const entry = this.enumIndex.find(name, from);
    const type = entry && this.types.read(entry);
    return type?.kind === 'enum' ? type : undefined;
  }

  private addNested(entry: Entry): void {
    if (entry.tag === Tag.variable && entry.has(At.declaration) && entry.name !== undefined) {
      this.externIndex.add(entry.name, entry);
    }
    const prefix = TYPE_PREFIXES[entry.tag];
    if (prefix !== undefined && entry.name !== undefined && !entry.has(At.declaration)) {
      this.typeIndex.add(prefix + entry.name, entry);
    }
    for (const child of entry.children) {
      if (child.tag === Tag.enumerator) this.enumIndex.add(child.name ?? '', entry);
      else this.addNested(child);
    }
  }
}

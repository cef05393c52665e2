import { At, Tag } from './dwarf/constants';
import type { Entry, Unit } from './dwarf/entries';
import { TypeReader } from './dwarf/type-reader';
import type { EnumType, Type } from './types';

/** What goes before a type's name in C. */
const TYPE_PREFIXES: Partial<Record<number, string>> = {
  [Tag.structureType]: 'struct ',
  [Tag.unionType]: 'union ',
  [Tag.enumerationType]: 'enum ',
  [Tag.typedef]: '',
};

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
  readonly types = new TypeReader((declaration) =>
    this.typeIndex.find(`${TYPE_PREFIXES[declaration.tag]}${declaration.name}`),
  );
  private readonly variableIndex = new Index();
  private readonly typeIndex = new Index();
  private readonly enumIndex = new Index();

  constructor(units: readonly Unit[]) {
    for (const { root } of units) {
      for (const entry of root.children) {
        const defined = entry.tag === Tag.variable && !entry.has(At.declaration);
        if (defined && entry.name !== undefined) this.variableIndex.add(entry.name, entry);
        this.addTypes(entry);
      }
    }
  }

  get variableNames(): string[] {
    return [...this.variableIndex.entries.keys()];
  }

  get enumeratorNames(): string[] {
    return [...this.enumIndex.entries.keys()];
  }

  variable(name: string, from?: Unit): Entry | undefined {
    return this.variableIndex.find(name, from);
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

  private addTypes(entry: Entry): void {
    const prefix = TYPE_PREFIXES[entry.tag];
    if (prefix !== undefined && entry.name !== undefined && !entry.has(At.declaration)) {
      this.typeIndex.add(prefix + entry.name, entry);
    }
    for (const child of entry.children) {
      if (child.tag === Tag.enumerator) this.enumIndex.add(child.name ?? '', entry);
      else this.addTypes(child);
    }
  }
}

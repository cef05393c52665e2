import { At, LANGUAGE_ASSEMBLY, Tag } from './dwarf/constants';
import type { Entry, Unit } from './dwarf/entries';
import { rangesOf } from './dwarf/lists';
import type { SourceLine } from './line-table';
import { anyCovers, findRange, type Range } from './numbers';

/** The code of a C function: its own copy, or one inlined into another function. */
export interface Routine {
  readonly name: string;
  readonly entry: Entry;
  readonly ranges: readonly Range[];
  /** The first instruction that runs. */
  readonly start: number;
  readonly declaration?: SourceLine;
  /** Present if it is inlined. */
  readonly caller?: Routine;
  readonly callSite?: SourceLine;
  readonly inlined: readonly Routine[];
}

/** The functions of a program, and what is inlined in them. */
export class Scopes {
  readonly routines: Routine[] = [];
  private readonly outermost: (Range & { readonly routine: Routine })[] = [];

  constructor(
    units: readonly Unit[],
    private readonly filesOf: (unit: Unit) => readonly string[],
  ) {
    for (const { root } of units) {
      if (root.number(At.language) === LANGUAGE_ASSEMBLY) continue;
      for (const entry of root.children) {
        const routine = entry.tag === Tag.subprogram ? this.read(entry) : undefined;
        for (const range of routine?.ranges ?? []) {
          if (routine) this.outermost.push({ start: range.start, end: range.end, routine });
        }
      }
    }
    this.outermost.sort((a, b) => a.start - b.start);
  }

  /** The function at an address, followed by those inlined there, innermost last. */
  chainAt(address: number): Routine[] {
    const chain: Routine[] = [];
    let routine = findRange(this.outermost, address)?.routine;
    while (routine) {
      chain.push(routine);
      routine = routine.inlined.find(({ ranges }) => anyCovers(ranges, address));
    }
    return chain;
  }

  private read(entry: Entry, caller?: Routine): Routine | undefined {
    const ranges = rangesOf(entry);
    if (ranges.length === 0) return undefined;
    const stated = entry.address(At.entryPc);
    const inlined: Routine[] = [];
    const routine: Routine = {
      name: entry.name ?? '?',
      entry,
      ranges,
      start: stated !== undefined && anyCovers(ranges, stated) ? stated : ranges[0].start,
      declaration: this.lineOf(entry, At.declFile, At.declLine),
      caller,
      callSite: caller && this.lineOf(entry, At.callFile, At.callLine),
      inlined,
    };
    this.routines.push(routine);
    const visit = (child: Entry): void => {
      if (child.tag === Tag.lexicalBlock) child.children.forEach(visit);
      const inner = child.tag === Tag.inlinedSubroutine && this.read(child, routine);
      if (inner) inlined.push(inner);
    };
    entry.children.forEach(visit);
    return routine;
  }

  private lineOf(entry: Entry, fileName: number, lineName: number): SourceLine | undefined {
    const owner = entry.owner(fileName);
    const file = this.filesOf(owner.unit).at(owner.number(fileName) ?? 0);
    const line = entry.owner(lineName).number(lineName);
    return file !== undefined && line ? { file, line } : undefined;
  }
}

export function isVariable({ tag }: Entry): boolean {
  return tag === Tag.variable || tag === Tag.formalParameter;
}

/**
 * The parameters and local variables in scope at an address, in the order of their declaration.
 * One that an inner block hides is left out.
 */
export function localsAt(routine: Routine, address: number): Entry[] {
  const byName = new Map<string, Entry>();
  const visit = (scope: Entry): void => {
    // A copy of a function may omit what was optimised away, and the statics that all copies share.
    for (const child of [...(scope.origin?.children ?? []), ...scope.children]) {
      const name = isVariable(child) ? child.name : undefined;
      const implicit = child.has(At.declaration) || child.owner(At.artificial).has(At.artificial);
      if (name !== undefined && !implicit) byName.set(name, child);
    }
    for (const child of scope.children) {
      if (child.tag === Tag.lexicalBlock && anyCovers(rangesOf(child), address)) visit(child);
    }
  };
  visit(routine.entry);
  return [...byName.values()];
}

import type { Address } from '../../emulator';
import { At, LANGUAGE_ASSEMBLY, Tag } from '../formats/dwarf/constants';
import type { Entry, Unit } from '../formats/dwarf/entries';
import { rangesOf } from '../formats/dwarf/lists';
import type { SourceLine } from './line-table';
import { anyCovers, findRange, type Range } from '../formats/numbers';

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
  /** By file, the lines at which functions are defined, also those that left no code of their own. */
  private readonly headings = new Map<string, number[]>();

  constructor(
    units: readonly Unit[],
    private readonly filesOf: (unit: Unit) => readonly string[],
  ) {
    for (const { root } of units) {
      if (root.number(At.language) === LANGUAGE_ASSEMBLY) continue;
      for (const entry of root.children) {
        if (entry.tag !== Tag.subprogram || entry.has(At.declaration)) continue;
        this.noteHeading(entry);
        const routine = this.read(entry);
        for (const range of routine?.ranges ?? []) {
          if (routine) this.outermost.push({ start: range.start, end: range.end, routine });
        }
      }
    }
    this.outermost.sort((a, b) => a.start - b.start);
  }

  /** The function at an address, followed by those inlined there, innermost last. */
  chainAt(address: Address): Routine[] {
    const chain: Routine[] = [];
    let routine = findRange(this.outermost, address)?.routine;
    while (routine) {
      chain.push(routine);
      routine = routine.inlined.find(({ ranges }) => anyCovers(ranges, address));
    }
    return chain;
  }

  /**
   * Whether a line is in the text of a function, which is taken to run up to the next one. A file
   * without functions can be included in any.
   */
  isInText(routine: Routine | undefined, { file, line }: SourceLine): boolean {
    const start = routine?.declaration;
    const headings = this.headings.get(file);
    if (!start || !headings) return line > 0;
    const inLaterOne = headings.some((heading) => heading > start.line && heading <= line);
    return start.file === file && start.line <= line && !inLaterOne;
  }

  declarationOf(entry: Entry): SourceLine | undefined {
    return this.lineOf(entry, At.declFile, At.declLine);
  }

  private noteHeading(entry: Entry): void {
    const heading = this.declarationOf(entry);
    if (!heading || entry.origin?.has(At.declaration) === false) return;
    const lines = this.headings.get(heading.file) ?? [];
    this.headings.set(heading.file, lines);
    if (!lines.includes(heading.line)) lines.push(heading.line);
  }

  private read(entry: Entry, caller?: Routine): Routine | undefined {
    const ranges = rangesOf(entry);
    const stated = entry.address(At.entryPc);
    // An inlined call may have statements and yet no instruction of its own.
    const first = ranges.at(0)?.start ?? (caller && (stated ?? entry.address(At.lowPc)));
    if (first === undefined) return undefined;
    const inlined: Routine[] = [];
    const routine: Routine = {
      name: entry.name ?? '?',
      entry,
      ranges,
      start: stated !== undefined && anyCovers(ranges, stated) ? stated : first,
      declaration: this.declarationOf(entry),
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

function isVariable({ tag }: Entry): boolean {
  return tag === Tag.variable || tag === Tag.formalParameter;
}

/**
 * The parameters and local variables in scope at an address, in the order of their declaration.
 * One that an inner block hides is left out.
 */
export function localsAt(routine: Routine, address: Address): Entry[] {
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

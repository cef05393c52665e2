import type { LineRow } from './dwarf/line-program';
import type { Image } from './image';
import type { SourceLine } from './line-table';
import type { Routine } from './scopes';

/**
 * An instruction, as a place in the source. In optimised code one instruction can begin several
 * statements and inlined calls at once, so a site says which of them is meant.
 */
export interface Site {
  readonly address: number;
  readonly routine?: Routine;
  readonly source?: SourceLine;
}

/** How far a breakpoint may slide down to the next instruction of an assembly file. */
const MAX_ASSEMBLY_SLIDE = 12;

/** Only where a function begins is recorded, so a line below its end passes too. */
function isInText(routine: Routine | undefined, { file, line }: SourceLine): boolean {
  const start = routine?.declaration;
  return start ? start.file === file && start.line <= line : line > 0;
}

/** Of the functions at the row's address, the one whose text holds its line. */
function routineOf(image: Image, row: LineRow): Routine | undefined {
  const chain = image.scopes.chainAt(row.address);
  const above = chain.filter((routine) => isInText(routine, row));
  const lineOf = (routine: Routine): number => routine.declaration?.line ?? 0;
  return above.sort((a, b) => lineOf(a) - lineOf(b)).at(-1) ?? chain.at(-1);
}

/** Where the body of a function begins: its frame is set up, and its arguments can be read. */
export function bodyOf(image: Image, routine: Routine): Site {
  const graph = routine.caller ? undefined : image.flowGraphAt(routine.start);
  const opening = graph?.opening().map(({ address }) => address) ?? [routine.start];
  const last = opening.at(-1) ?? routine.start;
  const rows = image.lines
    .spansIn({ start: opening.at(0) ?? last, end: last + 1 })
    .flatMap((span) => span.rows)
    .filter(
      (row) => row.isStatement && isInText(routine, row) && routineOf(image, row) === routine,
    );
  const row =
    rows.find(({ endsPrologue }) => endsPrologue) ??
    rows.find(({ line }) => line !== rows[0].line) ??
    rows.find(({ address }) => address !== rows[0].address);
  return (row && statementOf(image, routine, row.address)) ?? siteIn(image, routine, last);
}

/** An address as `routine` sees it: within a call that was inlined, it is on the line of the call. */
export function siteIn(image: Image, routine: Routine | undefined, address: number): Site {
  const chain = image.scopes.chainAt(address);
  const callee = routine && chain.find(({ caller }) => caller === routine);
  return { address, routine, source: callee ? callee.callSite : image.lines.lineAt(address) };
}

/** The statement of `routine`'s own text that begins at an address, if one does. */
export function statementOf(
  image: Image,
  routine: Routine | undefined,
  address: number,
): Site | undefined {
  const span = image.lines.spanAt(address);
  const source = span?.rows.findLast(
    (row) => row.address === address && row.isStatement && isInText(routine, row),
  );
  return source && { address, routine, source };
}

/** Where each copy of a function begins. A label in assembly counts as a function. */
export function sitesOfFunction(image: Image, name: string): Site[] {
  const isSplitOff = ({ caller, start }: Routine): boolean =>
    caller ? caller.name === name : /\.part\.\d+/.test(image.symbols.at(start)?.name ?? '');
  const copies = image.scopes.routines.filter((routine) => routine.name === name);
  const whole = copies.filter((routine) => !isSplitOff(routine));
  if (copies.length > 0) {
    return (whole.length > 0 ? whole : copies).map((routine) => bodyOf(image, routine));
  }
  const symbol = image.symbols.named(name);
  return symbol && image.hasCodeAt(symbol.address)
    ? [siteIn(image, undefined, symbol.address)]
    : [];
}

/** clang gives no row to a line that only makes an inlined call, so those count too. */
function inlinedCallsIn(image: Image, file: string): (Site & { source: SourceLine })[] {
  return image.scopes.routines.flatMap(({ start, caller, callSite }) =>
    callSite?.file === file ? { address: start, routine: caller, source: callSite } : [],
  );
}

/** The lines of a file that have code. Each may come several times. */
export function linesWithCode(image: Image, file: string): number[] {
  const calls = inlinedCallsIn(image, file).map(({ source }) => source);
  return [...image.lines.statementsIn(file), ...calls].map(({ line }) => line);
}

/**
 * Where a line begins, in each copy of its function. A line without code stands for the next one
 * that has some, if that is in the same function.
 */
export function sitesOfLine(image: Image, file: string, line: number): Site[] {
  const nearest = linesWithCode(image, file).reduce(
    (least, each) => (each >= line ? Math.min(least, each) : least),
    Infinity,
  );
  const statements = image.lines
    .statementsIn(file)
    .filter((row) => row.line === nearest)
    .map((row) => ({ address: row.address, routine: routineOf(image, row) }));
  const calls = inlinedCallsIn(image, file).filter(
    ({ source, routine }) =>
      source.line === nearest && !statements.some((each) => each.routine === routine),
  );
  const byRoutine = new Map<Routine | undefined, number[]>();
  for (const { address, routine } of [...statements, ...calls]) {
    byRoutine.set(routine, [...new Set([...(byRoutine.get(routine) ?? []), address])]);
  }

  return [...byRoutine].flatMap(([routine, addresses]): Site[] => {
    // xv6 puts a function's return type on the line above its name.
    const firstLine = routine ? (routine.declaration?.line ?? 0) - 1 : nearest - MAX_ASSEMBLY_SLIDE;
    if (line < firstLine && line !== nearest) return [];
    if (routine && !routine.caller && addresses.includes(routine.start)) {
      const opensFunction = image.lines.spanAt(routine.start)?.rows[0].line === nearest;
      if (opensFunction) return [bodyOf(image, routine)];
    }
    const graph = routine && image.flowGraphAt(addresses[0]);
    const firsts = graph?.firstReached(addresses) ?? addresses;
    return firsts.map((address) => ({ address, routine, source: { file, line: nearest } }));
  });
}

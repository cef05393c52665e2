import type { Address } from '../../emulator';
import { stopsOfLine } from './code/line-stops';
import type { LineRow } from '../formats/dwarf/line-program';
import type { Image } from './image';
import { sameLine, type SourceLine } from './line-table';
import type { Routine } from './scopes';

/**
 * An instruction, as a place in the source. In optimised code one instruction can begin several
 * statements and inlined calls at once, so a site says which of them is meant.
 */
export interface Site {
  readonly address: Address;
  readonly routine?: Routine;
  readonly source?: SourceLine;
}

/** How far a breakpoint may slide down to the next instruction of an assembly file. */
const MAX_ASSEMBLY_SLIDE = 12;

function withInlined(routine: Routine): Routine[] {
  return [routine, ...routine.inlined.flatMap(withInlined)];
}

function distanceTo({ ranges, start }: Routine, address: Address): number {
  const edges = [start, ...ranges.flatMap((range) => [range.start, range.end])];
  return Math.min(...edges.map((edge) => Math.abs(edge - address)));
}

/**
 * The copy of a function whose text holds the row's line. A statement of an inlined call can begin
 * at an instruction that is counted to the code around it, and then the nearest copy is meant.
 */
function routineOf({ scopes }: Image, row: LineRow): Routine | undefined {
  const chain = scopes.chainAt(row.address);
  const holdsRow = (routine: Routine): boolean => scopes.isInText(routine, row);
  const nearest = (): Routine | undefined =>
    chain
      .slice(0, 1)
      .flatMap(withInlined)
      .filter(holdsRow)
      .sort((a, b) => distanceTo(a, row.address) - distanceTo(b, row.address))
      .at(0);
  return chain.findLast(holdsRow) ?? nearest() ?? chain.at(-1);
}

/** Of the lines that an instruction has, the one to show for a function, if any is in its text. */
function lineIn(image: Image, routine: Routine | undefined, address: Address): LineRow | undefined {
  const span = image.lines.spanAt(address);
  const own = span && [...span.rows, span.row].filter((row) => image.scopes.isInText(routine, row));
  return own?.findLast(({ isStatement }) => isStatement) ?? own?.at(-1);
}

/**
 * The function at an address, followed by those inlined there. Where code that they share with
 * their caller has only the caller's line, they are left out.
 */
export function routinesAt(image: Image, address: Address): Routine[] {
  const chain = image.scopes.chainAt(address);
  const innermost = chain.findLastIndex((routine) => lineIn(image, routine, address));
  return innermost < 0 ? chain : chain.slice(0, innermost + 1);
}

/** Where the body of a function begins: its frame is set up, and its arguments can be read. */
export function bodyOf(image: Image, routine: Routine): Site {
  const graph = routine.caller ? undefined : image.flowGraphAt(routine.start);
  const opening = graph?.opening().map(({ address }) => address) ?? [routine.start];
  const last = opening.at(-1) ?? routine.start;
  const rows = image.lines
    .spansIn({ start: opening.at(0) ?? last, end: last + 1 })
    .flatMap((span) => span.rows)
    .filter((row) => row.isStatement && image.scopes.isInText(routine, row))
    .filter((row) => routineOf(image, row) === routine);
  const row =
    rows.find(({ endsPrologue }) => endsPrologue) ??
    rows.find(({ line }) => line !== rows[0].line) ??
    rows.find(({ address }) => address !== rows[0].address);
  return (row && statementOf(image, routine, row.address)) ?? siteIn(image, routine, last);
}

/**
 * An address as `routine` sees it: within a call that was inlined, it is on the line of the call.
 * The line is never another function's. If it has none of its own there, it is at its heading.
 */
export function siteIn(image: Image, routine: Routine | undefined, address: Address): Site {
  const callee = routine && routinesAt(image, address).find(({ caller }) => caller === routine);
  const own = callee ? callee.callSite : lineIn(image, routine, address);
  return { address, routine, source: own ?? routine?.declaration };
}

/** The statement of `routine`'s own text that begins at an address, if one does. */
export function statementOf(
  image: Image,
  routine: Routine | undefined,
  address: Address,
): Site | undefined {
  const span = image.lines.spanAt(address);
  const source = span?.rows.findLast(
    (row) => row.address === address && row.isStatement && image.scopes.isInText(routine, row),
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

/** Of the statements of one line in one copy of a function, those that a breakpoint goes on. */
function stopsAmong(image: Image, routine: Routine | undefined, own: number[]): number[] {
  const { lines } = image;
  const graph = routine && image.flowGraphAt(own[0]);
  if (graph) return stopsOfLine(graph, lines, own);
  // In assembly, clang gives a row to each instruction that a macro makes.
  return own.filter((address) => !own.includes(lines.spanAt(address - 1)?.start ?? -1));
}

/**
 * A last statement without code, such as a `break`, is recorded at the start of whatever follows,
 * which other paths may reach too.
 */
function trailsItsLine({ lines }: Image, row: LineRow): boolean {
  const before = lines.spanAt(row.address - 1)?.rows.at(-1);
  const last = lines.spanAt(row.address)?.rows.findLast(({ isStatement }) => isStatement);
  return sameLine(before, row) && !sameLine(last, row);
}

/** The lines of a file that have code. Each may come several times. */
export function linesWithCode(image: Image, file: string): number[] {
  const calls = inlinedCallsIn(image, file).map(({ source }) => source);
  return [...image.lines.statementsIn(file), ...calls].map(({ line }) => line);
}

/**
 * Where a line begins, in each copy of its function and each round of a loop. A line without code
 * stands for the next one that has some, if that is in the same function.
 */
export function sitesOfLine(image: Image, file: string, line: number): Site[] {
  const nearest = linesWithCode(image, file).reduce(
    (least, each) => (each >= line ? Math.min(least, each) : least),
    Infinity,
  );
  const statements = image.lines
    .statementsIn(file)
    .filter((row) => row.line === nearest)
    .filter((row, index) => index === 0 || !trailsItsLine(image, row))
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
    const stops = stopsAmong(image, routine, addresses);
    return stops.map((address) => ({ address, routine, source: { file, line: nearest } }));
  });
}

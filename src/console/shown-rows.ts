import { BLANK, COLUMNS, isBlank } from './cells';
import { joinCells, linesIn, type Row } from './rows';
import { isContinuation, utf8Characters } from './utf8-text';

/**
 * The painter counts on one column for each character. Terminals disagree over the rest, such as
 * accents, Chinese and emoji, so a line that has any is left as the PC shows it.
 */
const NOT_ONE_COLUMN =
  /[\p{M}\p{Cf}\p{Emoji_Presentation}\u1100-\u11ff\u2329\u232a\u2e80-\ufffc\u{10000}-\u{10ffff}]/u;

/** A row of the screen, with a cell for each column that it takes in a terminal. */
export interface ShownRow {
  readonly cells: Uint32Array;
  columnOf(screenColumn: number): number;
}

function showRow({ cells: all }: Row, characters?: readonly string[]): ShownRow {
  const cells = new Uint32Array(all).map((cell) => (isBlank(cell) ? BLANK : cell));
  if (!characters) return { cells, columnOf: (column) => column };
  const decoded = cells.map((cell, at) =>
    cell & 0x80 ? cell | (characters[at].charCodeAt(0) << 16) : cell,
  );
  return {
    cells: decoded.filter((_, at) => characters[at] !== ''),
    columnOf: (column) => characters.slice(0, column).join('').length,
  };
}

/** The first row may begin in the middle of a character. */
export function showRows(rows: readonly Row[]): ShownRow[] {
  return linesIn(rows).flatMap((line, index) => {
    const cells = joinCells(line);
    const cut =
      index === 0 && line.length > 1 ? cells.findIndex((cell) => !isContinuation(cell)) : 0;
    const rest = utf8Characters(cells.subarray(cut));
    if (!rest || NOT_ONE_COLUMN.test(rest.join(''))) return line.map((row) => showRow(row));
    const characters = [...Array<string>(Math.max(cut, 0)).fill(''), ...rest];
    return line.map((row, at) => showRow(row, characters.slice(at * COLUMNS, (at + 1) * COLUMNS)));
  });
}

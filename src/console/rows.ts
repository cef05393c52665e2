import { COLUMNS } from './cells';

export interface Row {
  readonly cells: Uint16Array;
  /** Its line goes on in the next row. */
  readonly wrapped: boolean;
}

/** The rows of each line. */
export function linesIn(rows: readonly Row[]): Row[][] {
  const lines: Row[][] = [];
  rows.forEach((row, index) => {
    if (index > 0 && rows[index - 1].wrapped) lines[lines.length - 1].push(row);
    else lines.push([row]);
  });
  return lines;
}

export function joinCells(rows: readonly Row[]): Uint16Array {
  if (rows.length === 1) return rows[0].cells;
  const cells = new Uint16Array(rows.length * COLUMNS);
  rows.forEach((row, index) => cells.set(row.cells, index * COLUMNS));
  return cells;
}

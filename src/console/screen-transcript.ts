import { COLUMNS, hasText, ROWS, usedRows } from './cells';
import { joinCells, linesIn, type Row } from './rows';
import type { ScreenFollower } from './screen-follower';
import { lineText } from './utf8-text';

/** Output with no line end in it is cut into lines of this many rows. */
const LONGEST_LINE = 800;

/** `length` is in cells. */
function lineOf(rows: readonly Row[], length?: number): string {
  return lineText(joinCells(rows).subarray(0, length));
}

/** Reads the screen as lines of plain text. */
export class ScreenTranscript {
  /** The first row of the line that the cursor is in. */
  private lineStart = 0;
  /** The first row that is not known to be wrapped. */
  private scanned = 0;
  /** What was reported for the lines that begin on the screen, by their first row. */
  private reported = new Map<number, string>();

  constructor(
    private readonly screen: ScreenFollower,
    private readonly report: (line: string) => void,
  ) {}

  /** Reports the lines that the cursor has left. One that it returns to counts again if changed. */
  update(): void {
    const { cursorRow, top, clearedAt } = this.screen;
    this.lineStart = Math.min(this.lineStart, cursorRow);
    this.scanned = Math.min(this.scanned, cursorRow);
    if (this.scanned === cursorRow) return;
    for (const row of this.screen.rows(this.scanned, cursorRow)) {
      const length = ++this.scanned - this.lineStart;
      if (row.wrapped && length < LONGEST_LINE && this.scanned !== clearedAt) continue;
      const line = lineOf(
        this.screen.rows(this.lineStart, this.scanned).slice(0, length),
      ).trimEnd();
      if (this.reported.get(this.lineStart) !== line) this.report(line);
      this.reported.set(this.lineStart, line);
      this.lineStart = this.scanned;
    }
    for (const row of this.reported.keys()) if (row < top) this.reported.delete(row);
  }

  get textBeforeCursor(): string {
    const { cursorRow, cursorColumn } = this.screen;
    const rows = this.screen.rows(Math.max(this.lineStart, cursorRow - 1), cursorRow + 1);
    return lineOf(rows, (rows.length - 1) * COLUMNS + cursorColumn);
  }

  get unfinishedText(): string {
    const { cursorRow, cursorColumn, top, cells } = this.screen;
    const end = Math.min(Math.max(cursorRow + 1, top + usedRows(cells)), top + ROWS);
    let next = this.lineStart;
    const texts = linesIn(this.screen.rows(this.lineStart, end)).map((rows) => {
      const above = (rows.length - 1) * COLUMNS;
      const kept = (next += rows.length) - 1 === cursorRow ? cursorColumn : 0;
      const used = rows[rows.length - 1].cells.findLastIndex(hasText) + 1;
      return lineOf(rows, above + Math.max(used, kept));
    });
    return texts.join('\n');
  }

  checkpoint(): () => void {
    const { lineStart, scanned } = this;
    const reported = new Map(this.reported);
    return () => {
      this.lineStart = lineStart;
      this.scanned = scanned;
      this.reported = new Map(reported);
    };
  }
}

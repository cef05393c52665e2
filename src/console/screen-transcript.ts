import { ROWS, textOf, usedRows } from './cells';
import type { Row, ScreenFollower } from './screen-follower';

/** Output with no line end in it is cut into lines of this many rows. */
const LONGEST_LINE = 800;

function lineOf(rows: readonly Row[]): string {
  return rows.map((row) => textOf(row.cells)).join('');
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
    const last = rows[rows.length - 1].cells;
    return lineOf(rows.slice(0, -1)) + textOf(last.subarray(0, cursorColumn));
  }

  get unfinishedText(): string {
    const { cursorRow, cursorColumn, top, cells } = this.screen;
    const end = Math.min(Math.max(cursorRow + 1, top + usedRows(cells)), top + ROWS);
    const rows = this.screen.rows(this.lineStart, end);
    const texts = rows.map((row, index) => {
      const text = textOf(row.cells);
      const isLast = index === rows.length - 1;
      if (row.wrapped && !isLast) return text;
      const kept = this.lineStart + index === cursorRow ? cursorColumn : 0;
      return text.trimEnd().padEnd(kept) + (isLast ? '' : '\n');
    });
    return texts.join('');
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

import { BLANK, COLUMNS, isBlank, ROWS, usedRows } from './cells';
import { ERASE_EVERYTHING, type TerminalSize } from './guest-console';
import type { ScreenFollower } from './screen-follower';
import { showRows } from './shown-rows';
import { TerminalPen } from './terminal-pen';

/** How many rows of scrollback are painted again after time has run backwards. */
const ROWS_REPAINTED = 1000;
const LINES_OF_A_COMMAND = 3;
const EMPTY = new Uint32Array(0);

/** Rows as a terminal shows them. In one narrower than the screen, a row takes several lines. */
interface Layout {
  readonly lines: Uint32Array[];
  /** The line on which the screen begins. */
  readonly top: number;
  readonly cursorLine: number;
  readonly cursorColumn: number;
}

/** Keeps a terminal showing the rows of a `ScreenFollower`, by sending only what has changed. */
export class ScreenPainter {
  private size: TerminalSize = { columns: COLUMNS, rows: ROWS };
  private pen = new TerminalPen();
  /** The screen's first row when it was last painted, and the pen's line for it. */
  private firstRow = 0;
  private firstLine = 0;
  /** What the terminal shows from `firstLine` on. */
  private shown: Uint32Array[] = [];
  private clearShown: number | undefined;
  private cursorShown = true;
  private ceiling = 0;

  constructor(private readonly screen: ScreenFollower) {}

  resize({ columns, rows }: TerminalSize): void {
    const size = { columns: Math.min(columns, COLUMNS), rows };
    if (size.columns === this.size.columns) {
      this.size = size;
      return;
    }
    // Terminals differ in how they fold old lines, so all that is sure is the cursor's line.
    const output = this.paint(this.cursorShown);
    this.size = size;
    this.pen.emit(output + this.eraseFromCursorLine());
  }

  /** To follow `paint`. What comes to lie above the cursor is not ours, and is left alone. */
  makeRoom(): string {
    this.ceiling = this.pen.line;
    return this.eraseFromCursorLine();
  }

  paint(cursorVisible: boolean): string {
    if (this.screen.top < this.firstRow) this.startAgain();
    const { pen, size } = this;
    const layout = this.layOut();
    const cleared = this.screen.clearedAt !== this.clearShown;
    this.clearShown = this.screen.clearedAt;

    this.paintLines(layout, 0, layout.top);
    if (cleared) pen.moveTo(Math.max(this.firstLine + layout.top + size.rows - 1, pen.line), 0);
    if (this.firstLine + layout.cursorLine < this.highestLine) this.turnBackTo(layout);
    this.paintLines(layout, layout.top, this.endOfView(layout));
    pen.moveTo(this.firstLine + layout.cursorLine, layout.cursorColumn);
    if (cursorVisible !== this.cursorShown) pen.emit(cursorVisible ? '\x1b[?25h' : '\x1b[?25l');

    this.cursorShown = cursorVisible;
    this.firstRow = this.screen.top;
    this.firstLine += layout.top;
    this.shown = this.shown.slice(layout.top);
    return pen.take();
  }

  /** What lies above it is in the terminal's scrollback, which cannot be changed. */
  private get highestLine(): number {
    return Math.max(this.pen.bottom - this.size.rows + 1, this.ceiling);
  }

  private eraseFromCursorLine(): string {
    const { lines, cursorLine } = this.layOut();
    this.firstLine = this.pen.line - cursorLine;
    this.shown = lines.slice(0, cursorLine);
    this.pen.forgetColumn();
    return '\r\x1b[J';
  }

  /** A terminal too short for the screen goes only a little way below the cursor. */
  private endOfView({ lines, top, cursorLine }: Layout): number {
    const { rows } = this.size;
    const existing = this.pen.bottom + 1 - this.firstLine;
    const room = Math.max(top + rows, existing, cursorLine + Math.min(rows, LINES_OF_A_COMMAND));
    return Math.min(Math.max(lines.length, this.shown.length), room);
  }

  private paintLines(layout: Layout, start: number, end: number): void {
    for (let index = Math.max(start, this.highestLine - this.firstLine); index < end; index++) {
      const cells = layout.lines[index] ?? EMPTY;
      this.pen.rewrite(
        this.firstLine + index,
        this.shown[index] ?? EMPTY,
        cells,
        this.size.columns,
      );
      this.shown[index] = cells;
    }
  }

  /** Shows a higher part of the screen, in a terminal too short for all of it. */
  private turnBackTo({ top, cursorLine }: Layout): void {
    const first = Math.max(top, cursorLine - this.size.rows + 1);
    this.pen.moveTo(this.highestLine, 0);
    this.pen.emit('\x1b[J');
    this.firstLine = this.highestLine - first;
    this.shown.length = first;
  }

  private startAgain(): void {
    this.pen = new TerminalPen();
    this.pen.emit(ERASE_EVERYTHING);
    this.firstRow = Math.max(this.screen.top - ROWS_REPAINTED, 0);
    this.firstLine = this.ceiling = 0;
    this.shown = [];
    this.clearShown = this.screen.clearedAt;
  }

  private layOut(): Layout {
    const { screen } = this;
    const width = this.size.columns;
    const used = usedRows(screen.cells, (cell) => !isBlank(cell));
    const end = Math.max(screen.cursorRow + 1, screen.top + used);
    // The row before may hold the start of a character.
    const rows = showRows(screen.rows(this.firstRow - 1, end)).slice(this.firstRow - end);
    const lines: Uint32Array[] = [];
    let top = 0;
    let cursorLine = 0;
    let cursorColumn = 0;
    rows.forEach((row, index) => {
      const number = end - rows.length + index;
      const { cells } = row;
      let length = cells.findLastIndex((cell) => cell !== BLANK) + 1;
      let count = Math.max(Math.ceil(length / width), 1);
      if (number === screen.top) top = lines.length;
      if (number === screen.cursorRow) {
        cursorColumn = row.columnOf(screen.cursorColumn);
        const folds = Math.floor(cursorColumn / width);
        cursorLine = lines.length + folds;
        count = Math.max(count, folds + 1);
        length = Math.max(length, cursorColumn);
      }
      for (let start = 0; start < count * width; start += width) {
        lines.push(cells.subarray(start, Math.min(start + width, length)));
      }
    });
    return { lines, top, cursorLine, cursorColumn: cursorColumn % width };
  }
}

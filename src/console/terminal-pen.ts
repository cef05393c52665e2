import { BLANK, coloursOf, glyphOf, PLAIN, selectColours } from './cells';

/**
 * Writes lines of cells on a terminal. It moves only relative to where it is, so it works in a
 * terminal of any height, below whatever that already shows, and old lines enter the scrollback.
 */
export class TerminalPen {
  /** Counts from the line that the pen began on. */
  line = 0;
  /** The lowest line so far. */
  bottom = 0;
  /** After a character in a terminal's last column, where its cursor is depends on the terminal. */
  private column: number | undefined = 0;
  private output = '';

  take(): string {
    const { output } = this;
    this.output = '';
    return output;
  }

  emit(sequence: string): void {
    this.output += sequence;
  }

  forgetColumn(): void {
    this.column = undefined;
  }

  moveTo(line: number, column: number): void {
    if (line > this.line) {
      this.emit('\r\n'.repeat(line - this.line));
      this.column = 0;
    } else if (line < this.line) {
      this.emit(`\x1b[${this.line - line}A`);
    }
    if (column !== this.column) this.emit(column === 0 ? '\r' : `\x1b[${column + 1}G`);
    this.line = line;
    this.column = column;
    this.bottom = Math.max(this.bottom, line);
  }

  /** One character, where `moveTo` has just put the pen. */
  print(character: string, width: number): void {
    this.emit(character);
    this.column =
      this.column !== undefined && this.column + 1 < width ? this.column + 1 : undefined;
  }

  /** Makes a line that shows `old` show `cells`. Beyond their ends, both are blank. */
  rewrite(line: number, old: Uint32Array, cells: Uint32Array, width: number): void {
    let start = 0;
    while (start < cells.length && cells[start] === old[start]) start++;
    const hasStaleEnd = old.subarray(cells.length).some((cell) => cell !== BLANK);
    if (start === cells.length && !hasStaleEnd) return;
    this.moveTo(line, start);
    let colours = PLAIN;
    for (const cell of cells.subarray(start)) {
      if (coloursOf(cell) !== colours) this.emit(selectColours((colours = coloursOf(cell))));
      this.emit(glyphOf(cell).replace('\t', ' '));
    }
    if (colours !== PLAIN) this.emit(selectColours(PLAIN));
    if (hasStaleEnd) this.emit('\x1b[K');
    this.column = cells.length < width ? cells.length : undefined;
  }
}

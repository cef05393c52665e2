import { SerialLine } from './serial-line';
import { TerminalPen } from './terminal-pen';

const TAB_WIDTH = 8;
/** After the escape: a move to another row, with the column if it names one. */
const CHANGE_OF_ROW = /^\[\d*(?:;(\d*))?([ABEFHf])$/;
/** After the escape: erases more than the line. */
const CLEAR = /^\[[123]J$/;

/**
 * Folds a serial port's lines for a terminal under 80 columns. The guest cannot know the width, and
 * a terminal's cursor does not go back over a fold, so each move within a line is made afresh.
 */
export class SerialFolder {
  private readonly pen = new TerminalPen();
  private line = new SerialLine();
  /** The pen's line for the start of `line`. */
  private firstRow = 0;

  constructor(readonly width: number) {}

  /** What to send the terminal for these tokens. */
  fold(tokens: readonly string[]): string {
    for (const token of tokens) this.write(token);
    this.moveTo(this.line.column);
    return this.pen.take();
  }

  /** Erases the line, and forgets it. */
  erase(): string {
    this.moveTo(0);
    this.line = new SerialLine();
    return `${this.pen.take()}\x1b[J`;
  }

  private write(token: string): void {
    const { line } = this;
    const { column } = line;
    const { length } = line.characters;
    if (token === '\t') {
      for (let left = TAB_WIDTH - (column % TAB_WIDTH); left > 0; left--) this.write(' ');
      return;
    }
    const effect = line.apply(token);
    if (effect === 'printed') this.draw(column, column + 1);
    else if (effect === 'other' || CLEAR.test(token.slice(1))) this.passOn(token);
    else if (effect === 'rewrote' && Math.max(length, line.characters.length) < this.width) {
      this.passOn(token);
    } else if (effect === 'rewrote') this.redrawFrom(/[12]K$/.test(token) ? 0 : column);
    if (effect === 'ended' || line.isFull) {
      this.firstRow += Math.max(Math.ceil([...line.text].length / this.width), 1);
      this.line = new SerialLine();
    }
  }

  private passOn(sequence: string): void {
    const { column } = this.line;
    this.moveTo(column);
    this.pen.emit(sequence);
    const [, named, command] = CHANGE_OF_ROW.exec(sequence.slice(1)) ?? [];
    if (!command) return;
    // A program that draws on the whole terminal. Its new row counts as a new line.
    this.firstRow = this.pen.line;
    this.pen.forgetColumn();
    this.line = new SerialLine();
    this.line.apply(`\x1b[${'AB'.includes(command) ? (column % this.width) + 1 : (named ?? '')}G`);
  }

  private redrawFrom(start: number): void {
    this.moveTo(start);
    this.pen.emit('\x1b[J');
    this.draw(start, this.line.characters.length);
  }

  private draw(start: number, end: number): void {
    for (let index = start; index < end; index++) {
      this.moveTo(index);
      this.pen.print(this.line.characters[index], this.width);
    }
  }

  private moveTo(index: number): void {
    this.pen.moveTo(this.firstRow + Math.floor(index / this.width), index % this.width);
  }
}

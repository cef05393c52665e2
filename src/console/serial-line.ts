import { COLUMNS } from './cells';

/** Output with no line end in it is cut into lines of this length. */
const LONGEST_LINE = 64_000;
const LONGEST_MOVE = 2 * COLUMNS;

/** What a token did to a line. `rewrote` may have changed any character; `other` is not its affair. */
export type LineEffect = 'printed' | 'moved' | 'rewrote' | 'ended' | 'other';

/** The cursor's line, as a guest that takes its terminal to be 80 columns wide means it. */
export class SerialLine {
  characters: string[] = [];
  column = 0;
  private wrapping = false;

  get text(): string {
    return this.characters.join('').trimEnd();
  }

  get isFull(): boolean {
    return this.characters.length >= LONGEST_LINE;
  }

  /** Tokens that make this line from an empty one. */
  retyped(): string[] {
    return [...this.characters, ...'\b'.repeat(this.characters.length - this.column)];
  }

  clone(): SerialLine {
    return Object.assign(new SerialLine(), this, { characters: [...this.characters] });
  }

  /** Takes a token of `SerialTokenizer`. A line that has ended is to be replaced by a new one. */
  apply(token: string): LineEffect {
    // A line editor crosses the right margin with CR LF, and comes back with a move up.
    const atMargin = this.column > 0 && this.column % COLUMNS === 0;
    const { wrapping } = this;
    this.wrapping = token === '\r' && atMargin;
    if (this.wrapping || (wrapping && token === '\n')) return 'moved';
    if (token === '\n') return 'ended';
    if (token === '\r') return this.moveTo(this.column - (this.column % COLUMNS));
    if (token === '\b') return this.moveTo(this.column - 1);
    if (token.startsWith('\x1b')) return this.edit(token);
    this.characters[this.column++] = token;
    return 'printed';
  }

  private edit(sequence: string): LineEffect {
    const { characters, column } = this;
    const argument = Math.min(Number.parseInt(sequence.slice(2), 10) || 0, LONGEST_MOVE);
    const count = Math.max(argument, 1);
    const command = sequence.at(-1);
    if (command === 'C') return this.moveTo(column + count);
    if (command === 'D') return this.moveTo(column - count);
    if (command === 'A' && column >= count * COLUMNS) return this.moveTo(column - count * COLUMNS);
    if (command === 'G') return this.moveTo(count - 1);
    if (command === 'P') characters.splice(column, count);
    else if (command === '@') characters.splice(column, 0, ...' '.repeat(count));
    else if (command === 'K' || command === 'J') {
      if (argument !== 1) characters.length = column;
      if (argument !== 0) characters.fill(' ', 0, column + 1);
    } else return 'other';
    return 'rewrote';
  }

  private moveTo(column: number): 'moved' {
    this.column = Math.max(column, 0);
    while (this.characters.length < this.column) this.characters.push(' ');
    return 'moved';
  }
}

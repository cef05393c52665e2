/** A line editor as the assignment describes it, and a terminal as wide as the screen. */

import { Key } from '../support/guest';

export const MAX_LINE = 127;
export const MAX_HISTORY = 16;
const COLUMNS = 80;

export class LineModel {
  text = '';
  caret = 0;
  private draft = '';
  /** An index into `history`, or its length while the draft is shown. */
  private position: number;

  constructor(private history: string[]) {
    this.position = history.length;
  }

  /** Returns the line if the key finishes it. */
  press(key: string): string | undefined {
    const [before, after] = [this.text.slice(0, this.caret), this.text.slice(this.caret)];
    if (key === Key.enter) return this.finish();
    else if (key === Key.left) this.show(before.slice(0, -1), before.slice(-1) + after);
    else if (key === Key.right) this.show(before + after.slice(0, 1), after.slice(1));
    else if (key === Key.home) this.show('', this.text);
    else if (key === Key.end) this.show(this.text, '');
    else if (key === Key.backspace) this.show(before.slice(0, -1), after);
    else if (key === Key.delete) this.show(before, after.slice(1));
    else if (key === Key.control('U')) this.show('', '');
    else if (key === Key.up) this.recall(this.position - 1);
    else if (key === Key.down) this.recall(this.position + 1);
    else if (Buffer.byteLength(this.text + key) <= MAX_LINE) this.show(before + key, after);
    return undefined;
  }

  private show(before: string, after: string): void {
    this.text = before + after;
    this.caret = before.length;
  }

  private recall(position: number): void {
    if (position < 0 || position > this.history.length) return;
    if (this.position === this.history.length) this.draft = this.text;
    this.position = position;
    this.show(this.history[position] ?? this.draft, '');
  }

  private finish(): string {
    const line = this.text;
    if (line !== '') this.history = [...this.history, line].slice(-MAX_HISTORY);
    this.position = this.history.length;
    this.show('', '');
    return line;
  }
}

/** The rows that a line fills. One that ends at the margin has put the cursor on a further row. */
export function rowsOf(line: string, columns = COLUMNS): string[] {
  return Array.from({ length: Math.floor(line.length / columns) + 1 }, (_, row) =>
    line.slice(row * columns, (row + 1) * columns).trimEnd(),
  );
}

import type { Hooks } from '../../emulator/machine';
import { COLUMNS } from './cells';
import { ERASE_EVERYTHING, type GuestConsole } from './guest-console';
import { Recent } from './recent';
import { SerialTokenizer } from './serial-tokens';

/** Far more than can arrive between two updates of the terminal. */
const TOKENS_KEPT = 200_000;
/** Output with no line end in it is cut into lines of this length. */
const LONGEST_LINE = 64_000;
const PROMPT_LENGTH = 160;

/** The serial port, whose bytes are already meant for a terminal. */
export class SerialConsole implements GuestConsole {
  private readonly listeners: ((line: string) => void)[] = [];
  private readonly tokenizer = new SerialTokenizer((token) => this.print(token));
  private readonly tokens = new Recent<string>(TOKENS_KEPT);
  private tokensTaken = 0;
  /** What puts back the line that `makeRoom` took away. */
  private erased = '';
  private line: string[] = [];
  private column = 0;
  private wrapping = false;

  constructor(machine: { readonly hooks: Pick<Hooks, 'onSerialOutput'> }) {
    machine.hooks.onSerialOutput((byte) => this.tokenizer.push(byte));
  }

  takeOutput(): string {
    const rewound = this.tokens.length < this.tokensTaken;
    const output = this.erased + this.tokens.from(rewound ? 0 : this.tokensTaken).join('');
    this.erased = '';
    this.tokensTaken = this.tokens.length;
    return rewound ? ERASE_EVERYTHING + output : output;
  }

  makeRoom(): string {
    const output = `${this.takeOutput()}\r\x1b[K`;
    this.erased = this.line.join('') + '\b'.repeat(this.line.length - this.column);
    return output;
  }

  resize(): void {
    // A serial line has no way to tell the guest.
  }

  onLine(listener: (line: string) => void): void {
    this.listeners.push(listener);
  }

  get unfinishedText(): string {
    return this.line.join('').trimEnd().padEnd(this.column);
  }

  get textBeforeCursor(): string {
    return this.line.slice(Math.max(this.column - PROMPT_LENGTH, 0), this.column).join('');
  }

  get activity(): number {
    return this.tokens.length;
  }

  checkpoint(): () => void {
    const { column, wrapping } = this;
    const { partial } = this.tokenizer;
    const { length } = this.tokens;
    const line = [...this.line];
    return () => {
      this.column = column;
      this.wrapping = wrapping;
      this.tokenizer.partial = partial;
      this.tokens.length = length;
      this.line = [...line];
    };
  }

  private print(token: string): void {
    // xv6 ends a line with a line feed alone.
    this.tokens.push(token === '\n' ? '\r\n' : token);
    // A line editor crosses the right margin with CR LF, and comes back with a move up.
    const atMargin = this.column > 0 && this.column % COLUMNS === 0;
    const { wrapping } = this;
    this.wrapping = token === '\r' && atMargin;
    if (this.wrapping || (wrapping && token === '\n')) return;
    if (token === '\n') this.endLine();
    else if (token === '\r') this.column -= this.column % COLUMNS;
    else if (token === '\b') this.column = Math.max(this.column - 1, 0);
    else if (token.startsWith('\x1b')) this.edit(token);
    else this.line[this.column++] = token;
    if (this.line.length >= LONGEST_LINE) this.endLine();
  }

  /** Applies the sequences that edit within a line. The others leave its text as it is. */
  private edit(sequence: string): void {
    const argument = Math.min(Number.parseInt(sequence.slice(2), 10) || 0, PROMPT_LENGTH);
    const count = Math.max(argument, 1);
    const command = sequence.at(-1);
    if (command === 'C') this.column += count;
    else if (command === 'D') this.column = Math.max(this.column - count, 0);
    else if (command === 'A' && this.column >= count * COLUMNS) this.column -= count * COLUMNS;
    else if (command === 'G') this.column = count - 1;
    else if (command === 'P') this.line.splice(this.column, count);
    else if (command === '@') this.line.splice(this.column, 0, ...' '.repeat(count));
    else if (command === 'K' || command === 'J') {
      if (argument !== 1) this.line.length = this.column;
      if (argument !== 0) this.line.fill(' ', 0, this.column + 1);
    }
    while (this.line.length < this.column) this.line.push(' ');
  }

  private endLine(): void {
    const line = this.line.join('').trimEnd();
    this.line = [];
    this.column = 0;
    for (const listener of this.listeners) listener(line);
  }
}

import type { Hooks, Unsubscribe } from '../../emulator';
import { COLUMNS } from './cells';
import { ERASE_EVERYTHING, type GuestConsole, type TerminalSize } from './guest-console';
import { LineListeners } from './line-listeners';
import { Recent } from './recent';
import { SerialFolder } from './serial-folder';
import { SerialLine } from './serial-line';
import { SerialTokenizer } from './serial-tokens';

/** Far more than can arrive between two updates of the terminal. */
const TOKENS_KEPT = 200_000;
const PROMPT_LENGTH = 160;

/** The serial port, whose bytes are already meant for a terminal. */
export class SerialConsole implements GuestConsole {
  private readonly listeners = new LineListeners();
  private readonly tokenizer = new SerialTokenizer((token) => this.print(token));
  private readonly tokens = new Recent<string>(TOKENS_KEPT);
  private tokensTaken = 0;
  /** The tokens that put back the line that `makeRoom` took away. */
  private erased: string[] = [];
  /** What `resize` had for the terminal. */
  private unsent = '';
  private line = new SerialLine();
  /** Only while the terminal is narrower than the guest thinks. */
  private folder: SerialFolder | undefined;

  constructor(machine: { readonly hooks: Pick<Hooks, 'onSerialOutput'> }) {
    machine.hooks.onSerialOutput((byte) => this.tokenizer.push(byte));
  }

  takeOutput(): string {
    if (this.tokens.length < this.tokensTaken) this.startAgain();
    const { unsent } = this;
    const tokens = this.erased.concat(this.tokens.from(this.tokensTaken));
    this.unsent = '';
    this.erased = [];
    this.tokensTaken = this.tokens.length;
    // xv6 ends a line with a line feed alone.
    return unsent + (this.folder?.fold(tokens) ?? tokens.join('').replaceAll('\n', '\r\n'));
  }

  makeRoom(): string {
    const output = this.takeOutput() + (this.folder?.erase() ?? '\r\x1b[K');
    this.erased = this.line.retyped();
    return output;
  }

  /** A serial line has no way to tell the guest. */
  resize({ columns }: TerminalSize): void {
    if (Math.min(columns, COLUMNS) === (this.folder?.width ?? COLUMNS)) return;
    if (this.tokensTaken > 0) {
      // Terminals differ in how they fold old lines, so all that is sure is the cursor's row.
      this.unsent = `${this.takeOutput()}\r\x1b[J`;
      this.erased = this.line.retyped();
    }
    this.folder = columns < COLUMNS ? new SerialFolder(columns) : undefined;
  }

  onLine(listener: (line: string) => void): Unsubscribe {
    return this.listeners.add(listener);
  }

  get unfinishedText(): string {
    return this.line.text.padEnd(this.line.column);
  }

  get textBeforeCursor(): string {
    const { characters, column } = this.line;
    return characters.slice(Math.max(column - PROMPT_LENGTH, 0), column).join('');
  }

  get activity(): number {
    return this.tokens.length;
  }

  checkpoint(): () => void {
    const { partial } = this.tokenizer;
    const { length } = this.tokens;
    const line = this.line.clone();
    return () => {
      this.tokenizer.partial = partial;
      this.tokens.length = length;
      this.line = line.clone();
    };
  }

  private startAgain(): void {
    this.unsent = ERASE_EVERYTHING;
    this.erased = [];
    this.tokensTaken = 0;
    this.folder &&= new SerialFolder(this.folder.width);
  }

  private print(token: string): void {
    this.tokens.push(token);
    if (this.line.apply(token) !== 'ended' && !this.line.isFull) return;
    const { text } = this.line;
    this.line = new SerialLine();
    this.listeners.emit(text);
  }
}

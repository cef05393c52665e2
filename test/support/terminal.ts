import { type IBufferCell, Terminal } from '@xterm/headless';

/** A real terminal emulator, the one inside VS Code, to assert on. */
export class TestTerminal {
  private readonly terminal: Terminal;

  constructor(columns = 80, rows = 25) {
    this.terminal = new Terminal({
      cols: columns,
      rows,
      scrollback: 50_000,
      allowProposedApi: true,
    });
  }

  write(data: string): Promise<void> {
    return new Promise((resolve) => this.terminal.write(data, resolve));
  }

  resize(columns: number, rows: number): void {
    this.terminal.resize(columns, rows);
  }

  /** The scrollback and the visible rows, without trailing spaces or trailing empty lines. */
  get lines(): string[] {
    return this.linesFrom(0);
  }

  get visibleLines(): string[] {
    return this.linesFrom(this.terminal.buffer.active.baseY);
  }

  includes(text: string): boolean {
    return this.lines.some((line) => line.includes(text));
  }

  /** `line` is an index into `lines`. */
  get cursor(): { line: number; column: number } {
    const { baseY, cursorX, cursorY } = this.terminal.buffer.active;
    return { line: baseY + cursorY, column: cursorX };
  }

  cell(line: number, column: number): IBufferCell | undefined {
    return this.terminal.buffer.active.getLine(line)?.getCell(column);
  }

  private linesFrom(first: number): string[] {
    const buffer = this.terminal.buffer.active;
    const lines: string[] = [];
    for (let line = first; line < buffer.length; line++) {
      lines.push(buffer.getLine(line)?.translateToString().trimEnd() ?? '');
    }
    while (lines.at(-1) === '') lines.pop();
    return lines;
  }
}

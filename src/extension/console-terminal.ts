import * as vscode from 'vscode';
import type { TerminalSize } from '../console';

/** The guest's end of a terminal. */
export interface TerminalClient {
  onInput(data: string): void;
  onResize(size: TerminalSize): void;
  onClose(): void;
}

/** A terminal pane that guests use one after another, so that what each printed stays readable. */
export class ConsoleTerminal implements vscode.Disposable {
  client?: TerminalClient;
  size?: TerminalSize;
  closed = false;
  readonly terminal: vscode.Terminal;
  private readonly written = new vscode.EventEmitter<string>();
  /** VS Code drops what is written before the pane has opened. */
  private early: string[] | undefined = [];
  private isEmpty = true;

  constructor(name: string) {
    const resize = (size: TerminalSize | undefined): void => {
      this.size = size && { columns: size.columns, rows: size.rows };
      if (this.size) this.client?.onResize(this.size);
    };
    this.terminal = vscode.window.createTerminal({
      name,
      iconPath: new vscode.ThemeIcon('vm'),
      isTransient: true,
      pty: {
        onDidWrite: this.written.event,
        open: (size: TerminalSize | undefined) => {
          if (this.early?.length) this.written.fire(this.early.join(''));
          this.early = undefined;
          resize(size);
        },
        setDimensions: resize,
        handleInput: (data: string) => this.client?.onInput(data),
        close: () => {
          this.closed = true;
          this.written.dispose();
          this.client?.onClose();
        },
      },
    });
  }

  write(data: string): void {
    this.isEmpty = false;
    if (this.early) this.early.push(data);
    else this.written.fire(data);
  }

  /** A line of ours between two guests' output. It undoes what a guest may have left set. */
  writeDivider(text: string): void {
    const gap = this.isEmpty ? '' : '\r\n';
    this.write(
      `${gap}\x1b[0m\x1b[?25h\x1b[J\x1b[2m── ${text.replace(/\p{Cc}/gu, ' ')} ──\x1b[0m\r\n`,
    );
  }

  dispose(): void {
    this.terminal.dispose();
  }
}

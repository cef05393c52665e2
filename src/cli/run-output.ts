import { once } from 'node:events';
import type { GuestConsole } from '../console';
import type { Recording, RecordingOutput } from '../recording';

const RESET_TERMINAL = '\x1b[0m\x1b[?25h';

/** The console on standard output: as it looks if that is a terminal, and else as plain lines. */
export class RunOutput {
  private readonly onTerminal = process.stdout.isTTY;
  private console?: GuestConsole;
  private hasFindings = false;

  readonly forRecording: RecordingOutput = {
    onTerminalData: this.onTerminal ? (data) => process.stdout.write(data) : undefined,
    onNotice: (message) => this.note(message),
  };

  attach({ console, events }: Recording): void {
    this.console = console;
    if (!this.onTerminal) return void events.onLine((line) => process.stdout.write(`${line}\n`));
    const resize = (): void => {
      const { columns, rows } = process.stdout;
      if (columns > 0 && rows > 0) console.resize({ columns, rows });
    };
    process.stdout.on('resize', resize);
    resize();
  }

  /** Resolves once the reader has caught up, or the run is to end. */
  async drained(signal: AbortSignal): Promise<void> {
    if (!process.stdout.writableNeedDrain) return;
    await once(process.stdout, 'drain', { signal }).catch(() => undefined);
  }

  /** Words of ours, on standard error. In a terminal they go above the cursor's line. */
  note(text: string): void {
    if (this.onTerminal && process.stderr.isTTY && this.console) {
      process.stdout.write(this.console.makeRoom());
    }
    process.stderr.write(`${text.trimEnd()}\n`);
  }

  /** As `note`. A long report is `setOff` from the one before it by an empty line. */
  noteFinding(text: string, setOff: boolean): void {
    this.note(setOff && this.hasFindings ? `\n${text}` : text);
    this.hasFindings = true;
  }

  /** Leaves standard output at the start of a line. */
  finish(): void {
    const rest = this.console?.unfinishedText ?? '';
    this.console = undefined;
    process.stdout.write((this.onTerminal ? RESET_TERMINAL : rest) + (rest === '' ? '' : '\n'));
  }
}

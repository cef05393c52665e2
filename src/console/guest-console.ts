import type { Unsubscribe } from '../../emulator';

export type ConsoleKind = 'screen' | 'serial';

export interface TerminalSize {
  readonly columns: number;
  readonly rows: number;
}

/** What the guest prints, both for a terminal and as plain lines. It only observes the machine. */
export interface GuestConsole {
  /** The text that brings a terminal up to date, given all that earlier calls returned. */
  takeOutput(): string;
  /**
   * Like `takeOutput`, but then erases the cursor's line, so that whole lines of other text can be
   * written to the terminal. The next output puts the line back below them.
   */
  makeRoom(): string;
  /** Until told, the console takes the terminal to be at least 80 × 25. */
  resize(size: TerminalSize): void;

  /** Called with each line once the cursor has left it: edits applied, wrapped rows joined. */
  onLine(listener: (line: string) => void): Unsubscribe;
  /** The text that `onLine` has not reported yet. Its last line has no line end. */
  readonly unfinishedText: string;
  /** The end of the cursor's line, up to the cursor. */
  readonly textBeforeCursor: string;
  /** Changes whenever the guest prints, and goes back with a checkpoint. */
  readonly activity: number;

  /** Cheap. The function that it returns is to be called when the machine is put back to now. */
  checkpoint(): () => void;
}

/** Clears a terminal and its scrollback, for when time has run backwards. */
export const ERASE_EVERYTHING = '\x1b[0m\x1b[H\x1b[2J\x1b[3J';

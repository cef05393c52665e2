/** Longer than the gap between two keys of a slow typist. */
const COMMAND_PAUSE_MS = 1000;
/** Someone who writes code also stops to think. */
const EDITING_PAUSE_MS = 3000;

/**
 * At a stop, VS Code moves the keyboard to the stop's line. If a key hits a breakpoint, as any does
 * in `trap()`, the rest of the command would be typed there, and so would the rest of an edit made
 * while xv6 builds or runs. So news of a stop waits for the end of the command, or for a pause.
 */
export class TypingGuard {
  private timer?: NodeJS.Timeout;
  private held: (() => void)[] = [];

  noteInput(data: string): void {
    if (data.endsWith('\r')) this.release();
    else this.holdFor(COMMAND_PAUSE_MS);
  }

  noteEdit(): void {
    this.holdFor(EDITING_PAUSE_MS);
  }

  whenNotTyping(act: () => void): void {
    if (this.timer) this.held.push(act);
    else act();
  }

  release(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    for (const act of this.held.splice(0)) act();
  }

  /** What it holds is about a machine that is gone. */
  forget(): void {
    this.held = [];
  }

  private holdFor(milliseconds: number): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.release(), milliseconds);
  }
}

/** Longer than the gap between two keys of a slow typist. */
const PAUSE_MS = 1000;

/**
 * At a stop, VS Code moves the keyboard to the source file. If a key hits a breakpoint, as any does
 * in `trap()`, the rest of the command would be typed into that file. So news of a stop waits for
 * the end of the line, or for a pause.
 */
export class TypingGuard {
  private timer?: NodeJS.Timeout;
  private held: (() => void)[] = [];

  noteInput(data: string): void {
    clearTimeout(this.timer);
    if (data.endsWith('\r')) this.release();
    else this.timer = setTimeout(() => this.release(), PAUSE_MS);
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
}

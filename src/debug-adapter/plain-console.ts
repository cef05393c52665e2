/** As much of a guest's console as this needs. */
interface ConsoleLines {
  onLine(listener: (line: string) => void): void;
  readonly unfinishedText: string;
}

/**
 * The guest's console as text that only grows, for an editor with no terminal to give it. A line
 * that is edited after it was shown is shown again below.
 */
export class PlainConsole {
  private pending = '';
  /** As much of the cursor's line as has been given out, such as a prompt. */
  private shown = '';

  constructor(
    private readonly console: ConsoleLines,
    /** A search of the past prints the same lines over and over. */
    isMuted: () => boolean,
  ) {
    console.onLine((line) => {
      if (isMuted()) return;
      if (line !== this.shown.trimEnd()) this.show(line);
      this.pending += '\n';
      this.shown = '';
    });
  }

  /** What has been printed since the last call. */
  take(): string {
    const [partial] = this.console.unfinishedText.split('\n');
    if (!this.shown.startsWith(partial)) this.show(partial);
    const text = this.pending;
    this.pending = '';
    return text;
  }

  private show(line: string): void {
    this.pending += line.startsWith(this.shown) ? line.slice(this.shown.length) : `\n${line}`;
    this.shown = line;
  }
}

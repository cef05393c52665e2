import type { GuestConsole, TerminalSize } from './guest-console';
import { ScreenFollower, type ScreenMachine } from './screen-follower';
import { ScreenPainter } from './screen-painter';
import { ScreenTranscript } from './screen-transcript';

/** The text screen. Students' line editors write straight to it, so it is the default console. */
export class ScreenConsole implements GuestConsole {
  activity = 0;
  private readonly listeners: ((line: string) => void)[] = [];
  private readonly follower: ScreenFollower;
  private readonly painter: ScreenPainter;
  private readonly transcript: ScreenTranscript;

  constructor(private readonly machine: ScreenMachine) {
    this.follower = new ScreenFollower(machine, () => {
      this.activity++;
      this.transcript.update();
    });
    this.painter = new ScreenPainter(this.follower);
    this.transcript = new ScreenTranscript(this.follower, (line) => {
      for (const listener of this.listeners) listener(line);
    });
  }

  takeOutput(): string {
    return this.painter.paint(this.machine.screen.cursorVisible);
  }

  makeRoom(): string {
    return this.takeOutput() + this.painter.makeRoom();
  }

  resize(size: TerminalSize): void {
    this.painter.resize(size);
  }

  onLine(listener: (line: string) => void): void {
    this.listeners.push(listener);
  }

  get unfinishedText(): string {
    return this.transcript.unfinishedText;
  }

  get textBeforeCursor(): string {
    return this.transcript.textBeforeCursor;
  }

  checkpoint(): () => void {
    const parts = [this.follower.checkpoint(), this.transcript.checkpoint()];
    return () => parts.forEach((restore) => restore());
  }
}

import type { Unsubscribe } from '../../emulator';
import type { GuestConsole, TerminalSize } from './guest-console';
import { LineListeners } from './line-listeners';
import { ScreenFollower, type ScreenMachine } from './screen-follower';
import { ScreenPainter } from './screen-painter';
import { ScreenTranscript } from './screen-transcript';

/** The text screen. Students' line editors write straight to it, so it is the default console. */
export class ScreenConsole implements GuestConsole {
  activity = 0;
  private readonly listeners = new LineListeners();
  private readonly follower: ScreenFollower;
  private readonly painter: ScreenPainter;
  private readonly transcript: ScreenTranscript;

  constructor(private readonly machine: ScreenMachine) {
    this.follower = new ScreenFollower(machine, () => {
      this.activity++;
      this.transcript.update();
    });
    this.painter = new ScreenPainter(this.follower);
    this.transcript = new ScreenTranscript(this.follower, (line) => this.listeners.emit(line));
  }

  takeOutput(): string {
    return this.painter.paint(this.machine.textScreen.cursorVisible);
  }

  makeRoom(): string {
    return this.takeOutput() + this.painter.makeRoom();
  }

  resize(size: TerminalSize): void {
    this.painter.resize(size);
  }

  onLine(listener: (line: string) => void): Unsubscribe {
    return this.listeners.add(listener);
  }

  get unfinishedText(): string {
    return this.transcript.unfinishedText;
  }

  get textBeforeCursor(): string {
    return this.transcript.textBeforeCursor;
  }

  checkpoint(): () => void {
    const parts = [this.follower.checkpoint(), this.transcript.checkpoint()];
    const { activity } = this;
    return () => {
      parts.forEach((restore) => restore());
      this.activity = activity;
    };
  }
}

import type { Machine, Unsubscribe } from '../../emulator';
import {
  type ConsoleKind,
  type GuestConsole,
  LineListeners,
  ScreenConsole,
  type ScreenMachine,
  SerialConsole,
  type TerminalSize,
  textOf,
} from '../console';
import { promptPattern, SECOND } from '../guest';
import type { RunOptions } from './options';
import { BUSY_SILENCE } from './prompt-watch';

/** With no prompt on either, this much on the serial port is enough to go by. */
const MOST_EARLY_LINES = 1000;

/**
 * The screen, unless the kernel turns out to print only to the serial port. Both are followed until
 * one shows a prompt. The choice is made once, and going back in time does not undo it.
 */
export class ConsoleChoice implements GuestConsole {
  kind: ConsoleKind = 'screen';
  private current: GuestConsole;
  private readonly listeners = new LineListeners();
  private readonly screen: ScreenConsole;
  private readonly serial: SerialConsole;
  private readonly prompt: RegExp;
  private readonly earlyLines: string[] = [];
  private stopFollowingSerial?: Unsubscribe;
  private readonly stopChoosing: Unsubscribe;
  private serialActivity = 0;
  private silentSince = 0;

  constructor(
    private readonly machine: Machine & ScreenMachine,
    private readonly options: RunOptions,
    private readonly notify: (message: string) => void,
  ) {
    const { hooks } = machine;
    this.prompt = promptPattern(options.prompt);
    this.current = this.screen = new ScreenConsole(machine);
    this.serial = new SerialConsole({
      hooks: {
        onSerialOutput: (listener) => (this.stopFollowingSerial = hooks.onSerialOutput(listener)),
      },
    });
    this.screen.onLine((line) => this.kind === 'screen' && this.listeners.emit(line));
    this.serial.onLine((line) =>
      this.kind === 'serial' ? this.listeners.emit(line) : this.earlyLines.push(line),
    );
    this.stopChoosing = hooks.onRound(() => {
      const kind = this.kindInUse();
      if (kind) this.choose(kind);
    });
  }

  takeOutput(): string {
    return this.current.takeOutput();
  }

  makeRoom(): string {
    return this.current.makeRoom();
  }

  resize(size: TerminalSize): void {
    this.screen.resize(size);
    this.serial.resize(size);
  }

  onLine(listener: (line: string) => void): Unsubscribe {
    return this.listeners.add(listener);
  }

  get unfinishedText(): string {
    return this.current.unfinishedText;
  }

  get textBeforeCursor(): string {
    return this.current.textBeforeCursor;
  }

  get activity(): number {
    return this.current.activity;
  }

  checkpoint(): () => void {
    const parts = [this.screen.checkpoint(), this.serial.checkpoint()];
    const { length } = this.earlyLines;
    return () => {
      parts.forEach((restore) => restore());
      this.earlyLines.splice(length);
    };
  }

  /** Stock xv6 greets the serial port alone, long before it first writes on the screen. */
  private kindInUse(): ConsoleKind | undefined {
    const { machine, serial, prompt } = this;
    if (serial.activity !== this.serialActivity) {
      this.serialActivity = serial.activity;
      this.silentSince = machine.now;
    }
    const silence = machine.now - this.silentSince;
    const flooded = this.earlyLines.length >= MOST_EARLY_LINES;
    if (!machine.idle && silence <= BUSY_SILENCE && !flooded) return undefined;
    if (prompt.test(this.screen.textBeforeCursor)) return 'screen';
    // A kernel may write to the screen a moment after the port.
    if (prompt.test(serial.textBeforeCursor) && silence > BUSY_SILENCE) return 'serial';
    if (!flooded && !(machine.idle && silence > SECOND)) return undefined;
    return serial.activity > 0 && textOf(machine.textScreen.cells).trim() === ''
      ? 'serial'
      : 'screen';
  }

  private choose(kind: ConsoleKind): void {
    this.stopChoosing();
    const lines = this.earlyLines.splice(0);
    if (kind === 'serial' && this.options.console === undefined) {
      this.notify(
        'The kernel prints to the serial port and not the screen, so that is the console.',
      );
      this.kind = kind;
      this.current = this.serial;
      for (const line of lines) this.listeners.emit(line);
      return;
    }
    this.stopFollowingSerial?.();
    if (kind === 'serial') {
      this.notify(
        'The kernel prints to the serial port and not the screen. ' +
          'To see it, use --console serial, or "console": "serial" in launch.json.',
      );
    }
  }
}

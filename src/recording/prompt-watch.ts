import type { Machine } from '../../emulator';
import type { GuestConsole } from '../console';
import { buriedPromptPattern, promptPattern, SECOND, TICK } from '../guest';
import type { RunEvents } from './run-events';

/** A busy guest that has printed nothing more for this long was not in the middle of a line. */
export const BUSY_SILENCE = 2 * TICK;
/** How long all must be still before a prompt that other output has run over is believed. */
const BURIED_SILENCE = 5 * SECOND;

/** Tells from the console alone, so for any kernel, when the shell waits for a command. */
export class PromptWatch {
  /** As of the latest `update`. */
  atPrompt = false;
  private readonly beforeCursor: RegExp;
  private readonly withinLine: RegExp;
  private activity = 0;
  private silentSince = 0;
  private lookedAt = -Infinity;
  private commandEchoed = true;
  /** Since the last command, a prompt has been seen with other output after it. */
  private buried = false;

  constructor(
    private readonly machine: Machine,
    private readonly console: GuestConsole,
    events: RunEvents,
    prompt?: string,
  ) {
    this.beforeCursor = promptPattern(prompt);
    this.withinLine = buriedPromptPattern(prompt);
    events.onLine((line) => {
      this.buried ||= this.commandEchoed && this.withinLine.test(`${line} `);
      this.commandEchoed = true;
    });
  }

  keySent(): void {
    this.atPrompt = this.buried = this.commandEchoed = false;
    this.silentSince = this.machine.now;
  }

  /** To be called between rounds, once the guest has read every key. */
  update(): void {
    const { now, idle } = this.machine;
    if (this.activity !== this.console.activity) {
      this.activity = this.console.activity;
      this.silentSince = now;
      this.atPrompt = false;
    }
    const silence = now - this.silentSince;
    if (this.atPrompt || silence <= (idle ? 0 : BUSY_SILENCE)) return;
    // A busy guest has too many rounds to read the console in each.
    if (!idle && Math.abs(now - this.lookedAt) < TICK) return;
    this.lookedAt = now;
    this.atPrompt =
      this.beforeCursor.test(this.console.textBeforeCursor) ||
      (this.buried && idle && silence > BURIED_SILENCE);
  }
}

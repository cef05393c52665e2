import type { InputDevice, Machine } from '../../emulator';
import { CONTROL_C, CONTROL_P, ENTER, scanCodesOf, splitKeys } from '../console';
import { hasSpareCpu, INPUT_BUFFER_SIZE, ReaderWatch, SECOND, TICK } from '../guest';
import { endsLine, KeyQueue } from './key-queue';
import type { PromptWatch } from './prompt-watch';
import type { RunEvents } from './run-events';

/** The most characters that may wait to be typed. */
export const PASTE_LIMIT = 1_000_000;
/** A factor of `INPUT_BUFFER_SIZE`. */
const KEYS_PER_ROUND = 16;
/** A kernel may never see a key that comes before it has set up its interrupts. */
const BOOT_TIME = SECOND;

/**
 * Types for the user, a few keys a round. After each line of a paste it waits until the guest wants
 * the next, so that nothing is lost. It acts between rounds, so the same text makes the same run.
 */
export class Typist {
  /** A program has read the last pasted line, and waits for more. */
  readerWaits = false;
  private readonly queue = new KeyQueue();
  private readonly commands: string[];
  private booting = true;
  /** Watches from a pasted line's end until the next prompt, or the next key typed by hand. */
  private reader?: ReaderWatch;
  /** The guest has yet to read the latest pasted line. */
  private holding = false;
  private pasting = false;
  /** Keys sent since the guest was last known to have read everything, and since the last Enter. */
  private unread = 0;
  private lineLength = 0;
  private lastKeyTime = 0;

  constructor(
    private readonly machine: Machine,
    private readonly events: RunEvents,
    private readonly device: () => InputDevice,
    private readonly prompt: PromptWatch,
    commands: readonly string[],
    private readonly notify: (message: string) => void,
  ) {
    this.commands = [...commands];
    events.onRound(() => this.betweenRounds());
    events.onFutureDropped(() => (this.lastKeyTime = Math.min(this.lastKeyTime, machine.now)));
  }

  /** Everything has been typed, and the shell waits for more. */
  get atPrompt(): boolean {
    return this.prompt.atPrompt && this.queue.length === 0 && this.commands.length === 0;
  }

  /** Keys that the guest has yet to get. */
  get backlog(): number {
    return this.queue.length + (this.machine.input.pending(this.device()) > 0 ? 1 : 0);
  }

  /** Keys are going in one after another, and should not have to wait for the host's clock. */
  get isBusy(): boolean {
    if (this.events.inThePast) return false;
    return this.queue.length > 0 && this.machine.now - this.lastKeyTime < 5 * TICK;
  }

  /** Types the text and Enter at the next prompt. */
  addCommand(text: string): void {
    this.commands.push(text);
  }

  type(data: string): void {
    if (data === CONTROL_C && this.queue.length > 0) {
      this.queue.clear();
      this.notify('The rest of the paste was dropped.');
    } else if (data === CONTROL_P && !this.booting) {
      // The process list is most wanted when the guest is stuck, so it does not queue.
      this.send(data);
    } else {
      const wasEmpty = this.queue.length === 0;
      this.enqueue(data);
      // Someone who types by hand expects each key at once, whatever the guest is doing.
      this.pasting = !wasEmpty || this.queue.length > 1;
      if (!this.pasting) this.stopWatching();
      if (this.backlog === 1 && this.queue.length === 1 && this.mayType()) this.typeNext();
    }
  }

  private enqueue(data: string): void {
    if (this.queue.length + data.length > PASTE_LIMIT) {
      const limit = PASTE_LIMIT.toLocaleString('en');
      this.notify(`Nothing was typed: a paste holds at most ${limit} characters.`);
      return;
    }
    const keys = splitKeys(data);
    const missing = new Set(
      this.device() === 'serial' ? [] : keys.filter((key) => !scanCodesOf(key)),
    );
    const characters = [...missing].filter((key) => !/^\p{Cc}/u.test(key)).slice(0, 10);
    if (characters.length > 0) {
      this.notify(`xv6's US keyboard cannot type ${characters.join(' ')}. The serial console can.`);
    }
    this.queue.add(keys.filter((key) => !missing.has(key)));
  }

  private betweenRounds(): void {
    const { now, input } = this.machine;
    if (input.pending(this.device()) > 0) return;
    this.prompt.update();
    if (this.prompt.atPrompt || (this.holding && this.reader?.wantsInput())) {
      this.readerWaits = !this.prompt.atPrompt;
      this.unread = 0;
      this.holding = false;
    }
    if (this.prompt.atPrompt) this.stopWatching();
    this.booting &&= !this.prompt.atPrompt && now < BOOT_TIME;
    if (this.prompt.atPrompt && this.queue.length === 0 && this.commands.length > 0) {
      this.enqueue(this.commands.shift() + ENTER);
      this.pasting = false;
    }
    if (this.queue.length > 0 && this.mayType()) this.typeNext();
  }

  private mayType(): boolean {
    if (this.booting) return false;
    const pause = this.machine.now - this.lastKeyTime;
    // A program that shows no sign of reading may still get what the kernel has room for.
    if (this.holding)
      return (
        pause > SECOND && this.queue.firstLineFits(Math.max(INPUT_BUFFER_SIZE - this.unread, 0))
      );
    // A full buffer is handed to its reader, which then needs a turn on a CPU.
    const filledBuffer = this.lineLength > 0 && this.lineLength % INPUT_BUFFER_SIZE === 0;
    return !filledBuffer || hasSpareCpu(this.machine) || pause > 20 * TICK;
  }

  private typeNext(): void {
    let key: string;
    do {
      key = this.queue.take();
      this.send(key);
      this.unread++;
      this.lineLength = endsLine(key) ? 0 : this.lineLength + 1;
    } while (this.queue.length > 0 && this.lineLength % KEYS_PER_ROUND !== 0);
    this.holding = endsLine(key) && (this.pasting || this.queue.length > 0);
    if (this.holding) (this.reader ??= new ReaderWatch(this.machine, this.events)).lineSent();
  }

  private send(key: string): void {
    const bytes = this.device() === 'serial' ? [...Buffer.from(key)] : scanCodesOf(key);
    this.machine.input.send(this.device(), bytes ?? []);
    this.lastKeyTime = this.machine.now;
    this.readerWaits = false;
    this.prompt.keySent();
  }

  private stopWatching(): void {
    this.holding = false;
    this.reader?.dispose();
    this.reader = undefined;
  }
}

import type { Screen } from '../../emulator';
import type { ScreenMachine } from '../../src/console/screen-follower';

const WIDTH = 80;
/** Like xv6, it leaves the last row unused. */
const HEIGHT = 24;
const BLANK = 0x0720;

function listenerList<Value>(): {
  add(listener: (value: Value) => void): () => void;
  call(value: Value): void;
} {
  const listeners = new Set<(value: Value) => void>();
  return {
    add: (listener) => {
      listeners.add(listener);
      return () => listeners.delete(listener);
    },
    call: (value) => listeners.forEach((listener) => listener(value)),
  };
}

/** A text screen with a kernel's driver, whose every store a test can stop after. */
export class FakeScreen implements ScreenMachine {
  now = 0;
  /** Called in the middle of a scroll, a clear and a cursor move, as a run may be cut there. */
  interrupt = (): void => undefined;
  private readonly firstCell = listenerList<void>();
  private readonly cursorWrites = listenerList<'high' | 'low'>();
  private readonly rounds = listenerList<void>();
  private readonly serial = listenerList<number>();
  private position = 0;

  readonly textScreen: Screen & { cursor: number; cursorVisible: boolean } = {
    cells: new Uint16Array(WIDTH * 25).fill(BLANK),
    cursor: 0,
    cursorVisible: true,
    onCursorWrite: (listener) => this.cursorWrites.add(listener),
    onFirstCellWrite: (listener) => this.firstCell.add(listener),
  };

  readonly hooks: ScreenMachine['hooks'] = {
    onRound: (listener) => this.rounds.add(listener),
    onSerialOutput: (listener) => this.serial.add(listener),
  };

  /** With `lazily`, the cursor is moved only at the end. */
  print(text: string, { colours = 0x07, lazily = false } = {}): void {
    for (const character of text) {
      this.serial.call(character.charCodeAt(0));
      if (character === '\n') this.position += WIDTH - (this.position % WIDTH);
      else if (character === '\b') this.store(--this.position, BLANK);
      else this.store(this.position++, (colours << 8) | character.charCodeAt(0));
      if (this.position >= WIDTH * HEIGHT) this.scroll();
      if (!lazily) this.moveCursor(this.position);
    }
    this.moveCursor(this.position);
  }

  /** Writes to the screen's memory and leaves the cursor be. */
  poke(row: number, column: number, text: string): void {
    [...text].forEach((character, index) => {
      this.store(row * WIDTH + column + index, 0x0700 | character.charCodeAt(0));
    });
  }

  moveCursor(position: number): void {
    this.position = position;
    this.textScreen.cursor = (position & 0xff00) | (this.textScreen.cursor & 0xff);
    this.cursorWrites.call('high');
    this.interrupt();
    this.textScreen.cursor = position;
    this.cursorWrites.call('low');
  }

  wipe(): void {
    for (let index = 0; index < WIDTH * 25; index++) this.store(index, BLANK);
  }

  pass(nanoseconds: number): void {
    this.now += nanoseconds;
    this.rounds.call();
  }

  checkpoint(): () => void {
    const { position } = this;
    const cells = this.textScreen.cells.slice();
    return () => {
      this.textScreen.cells.set(cells);
      this.textScreen.cursor = this.position = position;
    };
  }

  private scroll(): void {
    const { cells } = this.textScreen;
    for (let index = 0; index < WIDTH * HEIGHT; index++) {
      this.store(index, index < WIDTH * (HEIGHT - 1) ? cells[index + WIDTH] : BLANK);
      if (index === 500) this.interrupt();
    }
    this.position -= WIDTH;
  }

  /** Byte by byte, as xv6's memmove does. */
  private store(index: number, cell: number): void {
    const { cells } = this.textScreen;
    if (index === 0) this.firstCell.call();
    cells[index] = (cells[index] & 0xff00) | (cell & 0xff);
    if (index === 0) this.firstCell.call();
    cells[index] = cell;
  }
}

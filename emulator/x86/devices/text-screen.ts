import { TEXT_SCREEN_BASE } from '../board-contract';
import { Unsupported } from '../../unsupported';
import type { Screen, Unsubscribe } from '../../machine';
import type { ByteRegisters, Chip } from '../../devices/chip';
import { Listeners } from '../../listeners';

export const COLUMNS = 80;
export const ROWS = 25;
export const CRTC_INDEX_PORT = 0x3d4;

const LAST_COLUMN = 0x01;
const OVERFLOW = 0x07;
const LAST_SCAN_LINE_OF_ROW = 0x09;
const CURSOR_START = 0x0a;
const START_HIGH = 0x0c;
const START_LOW = 0x0d;
const CURSOR_HIGH = 0x0e;
const CURSOR_LOW = 0x0f;
const RETRACE_END = 0x11;
const LAST_SCAN_LINE = 0x12;
const CURSOR_HIDDEN = 0x20;
/** In `RETRACE_END`: the registers up to `OVERFLOW` ignore writes. */
const PROTECTED = 0x80;
/** The one bit of `OVERFLOW` that is never protected. */
const LINE_COMPARE = 0x10;

/** As a BIOS leaves them in mode 3. */
const TEXT_MODE = [
  ...[
    0x5f, 0x4f, 0x50, 0x82, 0x55, 0x81, 0xbf, 0x1f, 0x00, 0x4f, 0x0d, 0x0e, 0x00, 0x00, 0x00, 0x00,
  ],
  ...[0x9c, 0x8e, 0x8f, 0x28, 0x1f, 0x96, 0xb9, 0xa3, 0xff],
];

/** The colour text mode's CRT controller. The cells themselves are ordinary RAM. */
export class TextScreen implements Chip, ByteRegisters, Screen {
  readonly cells: Uint16Array;
  readonly firstCellWrite = new Listeners<[]>();
  private readonly cursorWrite = new Listeners<[half: 'high' | 'low']>();

  state = { selected: 0, registers: Uint8Array.from(TEXT_MODE) };

  constructor(ram: Uint8Array) {
    this.cells = new Uint16Array(ram.buffer, ram.byteOffset + TEXT_SCREEN_BASE, COLUMNS * ROWS);
  }

  get cursor(): number {
    const { registers } = this.state;
    return (registers[CURSOR_HIGH] << 8) | registers[CURSOR_LOW];
  }

  get cursorVisible(): boolean {
    return !(this.state.registers[CURSOR_START] & CURSOR_HIDDEN);
  }

  onCursorWrite(listener: (half: 'high' | 'low') => void): Unsubscribe {
    return this.cursorWrite.add(listener);
  }

  onFirstCellWrite(listener: () => void): Unsubscribe {
    return this.firstCellWrite.add(listener);
  }

  /** Throws unless the registers describe the only size that we show. */
  requireUsualSize(): void {
    const { registers } = this.state;
    const columns = registers[LAST_COLUMN] + 1;
    // Bits 1 and 6 of `OVERFLOW` are bits 8 and 9 of the last scan line.
    const high = ((registers[OVERFLOW] & 0x02) << 7) | ((registers[OVERFLOW] & 0x40) << 3);
    const scanLines = high + registers[LAST_SCAN_LINE] + 1;
    const rows = Math.floor(scanLines / ((registers[LAST_SCAN_LINE_OF_ROW] & 0x1f) + 1));
    if (columns === COLUMNS && rows === ROWS) return;
    throw new Unsupported(`a VGA text mode of ${columns} columns and ${rows} rows`);
  }

  read(port: number): number {
    const { selected, registers } = this.state;
    if (port === CRTC_INDEX_PORT) return selected;
    return registers.at(selected) ?? 0xff;
  }

  write(port: number, value: number): void {
    if (port === CRTC_INDEX_PORT) {
      this.state.selected = value;
      return;
    }
    const { selected, registers } = this.state;
    if ((selected === START_HIGH || selected === START_LOW) && value !== 0) {
      throw new Unsupported("scrolling by moving the screen's start address");
    }
    if (selected <= OVERFLOW && registers[RETRACE_END] & PROTECTED) {
      if (selected === OVERFLOW)
        registers[OVERFLOW] ^= (registers[OVERFLOW] ^ value) & LINE_COMPARE;
    } else if (selected < registers.length) registers[selected] = value;
    if (selected === CURSOR_HIGH) this.cursorWrite.emit('high');
    if (selected === CURSOR_LOW) this.cursorWrite.emit('low');
  }
}

import { TEXT_SCREEN_BASE, Unsupported } from '../board-contract';
import type { Screen, Unsubscribe } from '../machine';
import type { Chip, Clock } from './chip';
import { Listeners } from './listeners';
import type { BytePorts } from './port-bus';

export const COLUMNS = 80;
export const ROWS = 25;
export const CRTC_INDEX_PORT = 0x3d4;
export const CRTC_STATUS_PORT = 0x3da;

const CURSOR_START = 0x0a;
const CURSOR_END = 0x0b;
const START_HIGH = 0x0c;
const START_LOW = 0x0d;
const CURSOR_HIGH = 0x0e;
const CURSOR_LOW = 0x0f;
const REGISTER_COUNT = 0x19;
const CURSOR_HIDDEN = 0x20;
const NS_PER_FRAME = 14_285_714;
const NS_PER_RETRACE = 500_000;
const STATUS_IN_RETRACE = 0x09;

/** The colour text mode's CRT controller. The cells themselves are ordinary RAM. */
export class TextScreen implements Chip, BytePorts, Screen {
  readonly cells: Uint16Array;
  readonly firstCellWrite = new Listeners<[]>();
  private readonly cursorWrite = new Listeners<[half: 'high' | 'low']>();

  state = { selected: 0, registers: new Uint8Array(REGISTER_COUNT) };

  constructor(
    ram: Uint8Array,
    private readonly clock: Clock,
  ) {
    this.cells = new Uint16Array(ram.buffer, ram.byteOffset + TEXT_SCREEN_BASE, COLUMNS * ROWS);
    this.state.registers[CURSOR_START] = 13;
    this.state.registers[CURSOR_END] = 14;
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

  read(port: number): number {
    const { selected, registers } = this.state;
    if (port === CRTC_STATUS_PORT) {
      return this.clock.now() % NS_PER_FRAME < NS_PER_RETRACE ? STATUS_IN_RETRACE : 0;
    }
    if (port === CRTC_INDEX_PORT) return selected;
    return selected < REGISTER_COUNT ? registers[selected] : 0xff;
  }

  write(port: number, value: number): void {
    if (port === CRTC_STATUS_PORT) return;
    if (port === CRTC_INDEX_PORT) {
      this.state.selected = value;
      return;
    }
    const { selected, registers } = this.state;
    if ((selected === START_HIGH || selected === START_LOW) && value !== 0) {
      throw new Unsupported("scrolling by moving the screen's start address");
    }
    if (selected < REGISTER_COUNT) registers[selected] = value;
    if (selected === CURSOR_HIGH) this.cursorWrite.emit('high');
    if (selected === CURSOR_LOW) this.cursorWrite.emit('low');
  }
}

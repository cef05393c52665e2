import { Unsupported } from '../../unsupported';
import { MEGABYTE } from '../../machine';
import type { ByteRegisters, Chip, Clock } from '../../devices/chip';

export const CMOS_INDEX_PORT = 0x70;

/** Every run begins at this date, or no two runs would be alike. */
const POWER_ON_DATE = Date.UTC(2025, 0, 1);

const SECOND = 0x00;
const MINUTE = 0x02;
const HOUR = 0x04;
const WEEKDAY = 0x06;
const DAY = 0x07;
const MONTH = 0x08;
const YEAR = 0x09;
const CENTURY = 0x32;
const DATE_REGISTERS = [SECOND, MINUTE, HOUR, WEEKDAY, DAY, MONTH, YEAR, CENTURY];
const STATUS_A = 0x0a;
const STATUS_B = 0x0b;
const STATUS_C = 0x0c;
const STATUS_D = 0x0d;

const B_24_HOURS = 0x02;
const B_BINARY = 0x04;
const B_INTERRUPTS = 0x70;
const B_STOPPED = 0x80;
const AFTERNOON = 0x80;
const KB = 1024;

/** The MC146818 and its RAM. An update takes no time, so none is ever in progress. */
export class CmosClock implements Chip, ByteRegisters {
  /** Date registers are kept in binary and 24 hours, as of the guest's second `asOf`. */
  state = { selected: 0, ram: new Uint8Array(128), asOf: 0 };

  constructor(
    private readonly clock: Clock,
    ramBytes: number,
  ) {
    const { ram } = this.state;
    this.storeDate(new Date(POWER_ON_DATE));
    ram.set([0x26, B_24_HOURS, 0, 0x80], STATUS_A);
    const view = new DataView(ram.buffer);
    const extendedKb = Math.min((ramBytes - MEGABYTE) / KB, 0xffff);
    view.setUint16(0x15, 640, true);
    view.setUint16(0x17, extendedKb, true);
    view.setUint16(0x30, extendedKb, true);
    view.setUint16(0x34, Math.max(ramBytes - 16 * MEGABYTE, 0) / (64 * KB), true);
  }

  read(port: number): number {
    if (port === CMOS_INDEX_PORT) return 0xff;
    const { selected, ram } = this.state;
    if (!DATE_REGISTERS.includes(selected)) return ram[selected];
    this.catchUp();
    const value = ram[selected];
    if (selected !== HOUR || ram[STATUS_B] & B_24_HOURS) return this.encode(value);
    return this.encode(value % 12 || 12) | (value >= 12 ? AFTERNOON : 0);
  }

  write(port: number, value: number): void {
    const { selected, ram } = this.state;
    if (port === CMOS_INDEX_PORT) {
      // The top bit masks NMIs, of which there are none.
      this.state.selected = value & 0x7f;
      return;
    }
    if (selected === STATUS_B && value & B_INTERRUPTS) {
      throw new Unsupported('interrupts from the CMOS clock');
    }
    if (selected === STATUS_C || selected === STATUS_D) return;
    this.catchUp();
    if (selected === HOUR && !(ram[STATUS_B] & B_24_HOURS)) {
      ram[HOUR] = (this.decode(value & ~AFTERNOON) % 12) + (value & AFTERNOON ? 12 : 0);
    } else if (DATE_REGISTERS.includes(selected)) ram[selected] = this.decode(value);
    else ram[selected] = selected === STATUS_A ? value & 0x7f : value;
  }

  private catchUp(): void {
    const { ram, asOf } = this.state;
    const passed = Math.floor(this.clock.now() / 1e9) - asOf;
    if (passed <= 0) return;
    this.state.asOf += passed;
    if (ram[STATUS_B] & B_STOPPED) return;
    const year = ram[CENTURY] * 100 + ram[YEAR];
    const then = Date.UTC(year, ram[MONTH] - 1, ram[DAY], ram[HOUR], ram[MINUTE], ram[SECOND]);
    this.storeDate(new Date(then + passed * 1000));
  }

  private storeDate(date: Date): void {
    const { ram } = this.state;
    ram[SECOND] = date.getUTCSeconds();
    ram[MINUTE] = date.getUTCMinutes();
    ram[HOUR] = date.getUTCHours();
    ram[WEEKDAY] = date.getUTCDay() + 1;
    ram[DAY] = date.getUTCDate();
    ram[MONTH] = date.getUTCMonth() + 1;
    ram[YEAR] = date.getUTCFullYear() % 100;
    ram[CENTURY] = Math.floor(date.getUTCFullYear() / 100);
  }

  private encode(value: number): number {
    return this.state.ram[STATUS_B] & B_BINARY
      ? value
      : (Math.floor(value / 10) << 4) | (value % 10);
  }

  private decode(byte: number): number {
    return this.state.ram[STATUS_B] & B_BINARY ? byte : (byte >> 4) * 10 + (byte & 0xf);
  }
}

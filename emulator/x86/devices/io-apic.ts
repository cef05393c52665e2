import {
  type ApicBus,
  Delivery,
  deliveryOf,
  LEVEL_TRIGGERED,
  MASKED,
  unsupportedDelivery,
} from './apic-bus';
import type { Chip } from '../../devices/chip';

export const IO_APIC_BASE = 0xfec00000;
export const IO_APIC_VERSION = 0x11;

const PINS = 24;
const SELECT_OFFSET = 0x00;
const WINDOW_OFFSET = 0x10;
const ID_REGISTER = 0;
const VERSION_REGISTER = 1;
const ARBITRATION_REGISTER = 2;
const FIRST_ENTRY_REGISTER = 0x10;
const ENTRY_WRITABLE = 0x1afff;
/** A level-triggered interrupt has been sent, and its end has not come back. */
const REMOTE_IRR = 1 << 14;

/** The 82093AA: turns the devices' interrupt wires into messages to local APICs. */
export class IoApic implements Chip {
  state = {
    id: 0,
    selected: 0,
    /** One bit for each pin. */
    levels: 0,
    entries: new Array<number>(PINS).fill(MASKED),
    destinations: new Array<number>(PINS).fill(0),
  };

  constructor(
    id: number,
    private readonly bus: ApicBus,
    private readonly onUnmask: (pin: number) => void,
  ) {
    this.state.id = id;
  }

  setPin(pin: number, high: boolean): void {
    const { state } = this;
    const rose = high && !(state.levels & (1 << pin));
    state.levels = high ? state.levels | (1 << pin) : state.levels & ~(1 << pin);
    if (state.entries[pin] & LEVEL_TRIGGERED) this.sendWhileHigh(pin);
    else if (rose && !(state.entries[pin] & MASKED)) this.send(pin, false);
  }

  endLevelInterrupt(vector: number): void {
    const { entries } = this.state;
    for (let pin = 0; pin < PINS; pin++) {
      if ((entries[pin] & 0xff) !== vector || !(entries[pin] & REMOTE_IRR)) continue;
      entries[pin] &= ~REMOTE_IRR;
      this.sendWhileHigh(pin);
    }
  }

  read(offset: number): number {
    const { id, selected, entries, destinations } = this.state;
    if (offset === SELECT_OFFSET) return selected;
    if (offset !== WINDOW_OFFSET) return 0;
    if (selected === ID_REGISTER || selected === ARBITRATION_REGISTER) return id << 24;
    if (selected === VERSION_REGISTER) return ((PINS - 1) << 16) | IO_APIC_VERSION;
    const pin = this.selectedPin();
    if (pin === undefined) return 0;
    return selected & 1 ? (destinations[pin] << 24) >>> 0 : entries[pin];
  }

  write(offset: number, value: number): void {
    const { state } = this;
    if (offset === SELECT_OFFSET) state.selected = value & 0xff;
    if (offset !== WINDOW_OFFSET) return;
    if (state.selected === ID_REGISTER) state.id = (value >> 24) & 0xf;
    const pin = this.selectedPin();
    if (pin === undefined) return;
    if (state.selected & 1) state.destinations[pin] = value >>> 24;
    else this.writeEntry(pin, value);
  }

  private selectedPin(): number | undefined {
    const pin = (this.state.selected - FIRST_ENTRY_REGISTER) >> 1;
    return pin >= 0 && pin < PINS ? pin : undefined;
  }

  private writeEntry(pin: number, value: number): void {
    const { entries } = this.state;
    const open = !(value & MASKED);
    // This is refused now rather than when the pin rises, so that the stop names this instruction.
    if (open && deliveryOf(value) > Delivery.LowestPriority) throw unsupportedDelivery(value);
    const old = entries[pin];
    const level = value & LEVEL_TRIGGERED;
    entries[pin] = (value & ENTRY_WRITABLE) | (level ? old & REMOTE_IRR : 0);
    if (level) this.sendWhileHigh(pin);
    if (open && old & MASKED) this.onUnmask(pin);
  }

  private sendWhileHigh(pin: number): void {
    const { entries, levels } = this.state;
    if (!(levels & (1 << pin)) || entries[pin] & (MASKED | REMOTE_IRR)) return;
    entries[pin] |= REMOTE_IRR;
    this.send(pin, true);
  }

  private send(pin: number, level: boolean): void {
    const entry = this.state.entries[pin];
    this.bus.send(entry, this.bus.addressed(entry, this.state.destinations[pin]), level);
  }
}

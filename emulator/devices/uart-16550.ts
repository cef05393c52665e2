import { dequeue, emptyQueue, enqueue, enqueueUnlessFull, queueLength } from './byte-queue';
import type { ByteRegisters, Chip, IrqLine } from './chip';
import { Listeners } from '../listeners';

/**
 * The chip sees only an address's low three bits, so a board can put it at any multiple of this.
 */
export const UART_REGISTERS = 8;

const enum Reg {
  Data,
  InterruptEnable,
  InterruptIdOrFifo,
  LineControl,
  ModemControl,
  LineStatus,
  ModemStatus,
  Scratch,
}

const enum Cause {
  None = 0x01,
  TransmitterEmpty = 0x02,
  DataReady = 0x04,
}

const ENABLE_RECEIVE = 0x01;
const ENABLE_TRANSMIT = 0x02;
const DIVISOR_ACCESS = 0x80;
const LOOPBACK = 0x10;
const STATUS_DATA_READY = 0x01;
const STATUS_TRANSMITTER_IDLE = 0x60;
const FIFOS_ENABLED = 0xc0;
/** Carrier, data set ready and clear to send. */
const MODEM_CONNECTED = 0xb0;

/**
 * A serial port of unlimited speed. The far end keeps each byte until the guest reads it, so
 * nothing overruns. Drivers probe the status once and throw a byte away as they start, so the far
 * end also holds back until the guest has unmasked the interrupt or asked for the status again.
 */
export class Uart16550 implements Chip, ByteRegisters {
  readonly output = new Listeners<[byte: number]>();

  state = {
    input: emptyQueue(),
    loopedBack: emptyQueue(),
    probed: false,
    listening: false,
    divisor: [12, 0],
    interruptEnable: 0,
    lineControl: 0,
    modemControl: 0,
    scratch: 0,
    fifos: false,
    transmitterEmptied: false,
  };

  constructor(private readonly irq: IrqLine) {}

  get pending(): number {
    return queueLength(this.state.input);
  }

  receive(bytes: readonly number[]): void {
    enqueue(this.state.input, bytes);
    this.updateIrq();
  }

  /** A request that was raised while the line was masked has been lost, so it is raised again. */
  irqUnmasked(): void {
    this.state.listening = true;
    this.renewIrq();
  }

  read(address: number): number {
    const { state } = this;
    const reg: Reg = address & (UART_REGISTERS - 1);
    if (this.reachesDivisor(reg)) return state.divisor[reg];
    switch (reg) {
      case Reg.Data:
        return this.readData();
      case Reg.InterruptEnable:
        return state.interruptEnable;
      case Reg.InterruptIdOrFifo:
        return this.readCause() | (state.fifos ? FIFOS_ENABLED : 0);
      case Reg.LineControl:
        return state.lineControl;
      case Reg.ModemControl:
        return state.modemControl;
      case Reg.LineStatus:
        return this.readLineStatus();
      case Reg.ModemStatus:
        return this.modemStatus();
      case Reg.Scratch:
        return state.scratch;
    }
  }

  write(address: number, value: number): void {
    const { state } = this;
    const reg: Reg = address & (UART_REGISTERS - 1);
    if (this.reachesDivisor(reg)) state.divisor[reg] = value;
    else if (reg === Reg.Data) this.transmit(value);
    else if (reg === Reg.InterruptEnable) this.enableInterrupts(value);
    else if (reg === Reg.InterruptIdOrFifo) state.fifos = (value & 1) !== 0;
    else if (reg === Reg.LineControl) state.lineControl = value;
    else if (reg === Reg.ModemControl) state.modemControl = value & 0x1f;
    else if (reg === Reg.Scratch) state.scratch = value;
    this.updateIrq();
  }

  private reachesDivisor(reg: Reg): boolean {
    return reg <= Reg.InterruptEnable && (this.state.lineControl & DIVISOR_ACCESS) !== 0;
  }

  private get dataReady(): boolean {
    const { loopedBack, listening, modemControl } = this.state;
    if (queueLength(loopedBack) > 0) return true;
    return listening && !(modemControl & LOOPBACK) && this.pending > 0;
  }

  private readData(): number {
    if (!this.dataReady) return 0;
    const byte = dequeue(this.state.loopedBack) ?? dequeue(this.state.input) ?? 0;
    this.renewIrq();
    return byte;
  }

  private readLineStatus(): number {
    const { state } = this;
    if (state.probed && !state.listening) {
      state.listening = true;
      this.updateIrq();
    }
    state.probed = true;
    return STATUS_TRANSMITTER_IDLE | (this.dataReady ? STATUS_DATA_READY : 0);
  }

  private readCause(): Cause {
    const cause = this.cause();
    if (cause === Cause.TransmitterEmpty) {
      this.state.transmitterEmptied = false;
      this.updateIrq();
    }
    return cause;
  }

  /** In loopback RTS comes back as CTS, DTR as DSR, and OUT1 and OUT2 as ring and carrier. */
  private modemStatus(): number {
    const control = this.state.modemControl;
    if (!(control & LOOPBACK)) return MODEM_CONNECTED;
    return ((control & 0x0c) << 4) | ((control & 0x01) << 5) | ((control & 0x02) << 3);
  }

  private transmit(byte: number): void {
    const { state } = this;
    state.transmitterEmptied = false;
    this.updateIrq();
    if (state.modemControl & LOOPBACK) enqueueUnlessFull(state.loopedBack, [byte]);
    else this.output.emit(byte);
    state.transmitterEmptied = true;
  }

  private enableInterrupts(value: number): void {
    const { state } = this;
    if (value & ~state.interruptEnable & ENABLE_TRANSMIT) state.transmitterEmptied = true;
    state.interruptEnable = value & 0x0f;
  }

  private cause(): Cause {
    const { interruptEnable, transmitterEmptied } = this.state;
    if (interruptEnable & ENABLE_RECEIVE && this.dataReady) return Cause.DataReady;
    if (interruptEnable & ENABLE_TRANSMIT && transmitterEmptied) return Cause.TransmitterEmpty;
    return Cause.None;
  }

  private renewIrq(): void {
    this.irq(false);
    this.updateIrq();
  }

  private updateIrq(): void {
    this.irq(this.cause() !== Cause.None);
  }
}

import { Unsupported } from '../../unsupported';
import type { ByteRegisters, Chip, Clock, IrqLine, Timer } from '../../devices/chip';

export const PIT_PORT = 0x40;
export const SPEAKER_PORT = 0x61;

const CONTROL_PORT = PIT_PORT + 3;
const NS_PER_COUNT = 1e9 / 1193182;
const NS_PER_REFRESH = 15085;
const SPEAKER_CHANNEL = 2;
const READ_BACK = 3;

const enum Mode {
  TerminalCount = 0,
  OneShot = 1,
  Rate = 2,
  SquareWave = 3,
  SoftwareStrobe = 4,
  HardwareStrobe = 5,
}

const enum Access {
  Latch = 0,
  Low = 1,
  High = 2,
  LowThenHigh = 3,
}

interface Channel {
  mode: Mode;
  access: Access;
  /** 1 to 65536, or 0 until a count has been written. */
  initial: number;
  /** When it began to count. Infinity while it stands still. */
  startedAt: number;
  /** The first half of a two-byte count, or -1. */
  lowByte: number;
  readsHigh: boolean;
  latched: number[];
}

function idleChannel(mode = Mode.SquareWave, access = Access.LowThenHigh): Channel {
  return {
    mode,
    access,
    initial: 0,
    startedAt: Infinity,
    lowByte: -1,
    readsHigh: false,
    latched: [],
  };
}

function repeats({ mode }: Channel): boolean {
  return mode === Mode.Rate || mode === Mode.SquareWave;
}

/** The interval timer, with the 8254's read-back, and the port that gates its (silent) speaker. */
export class Pit8253 implements Chip, ByteRegisters, Timer {
  state = { channels: [idleChannel(), idleChannel(), idleChannel()], speaker: 0, due: Infinity };

  constructor(
    private readonly clock: Clock,
    private readonly irq: IrqLine,
  ) {}

  get due(): number {
    return this.state.due;
  }

  fire(now: number): void {
    const channel = this.state.channels[0];
    this.state.due = repeats(channel) ? this.nextExpiry(channel, now) : Infinity;
    this.irq(true);
    this.irq(false);
  }

  read(port: number): number {
    if (port === CONTROL_PORT) return 0xff;
    if (port === SPEAKER_PORT) {
      const refresh = Math.floor(this.clock.now() / NS_PER_REFRESH) % 2;
      const output = this.output(this.state.channels[SPEAKER_CHANNEL]);
      return this.state.speaker | (refresh << 4) | (output ? 0x20 : 0);
    }
    const channel = this.state.channels[port - PIT_PORT];
    const latched = channel.latched.shift();
    if (latched !== undefined) return latched;
    const bytes = this.countBytes(channel);
    if (channel.access !== Access.LowThenHigh) return bytes[0];
    channel.readsHigh = !channel.readsHigh;
    return bytes[channel.readsHigh ? 0 : 1];
  }

  write(port: number, value: number): void {
    if (port === CONTROL_PORT) this.control(value);
    else if (port === SPEAKER_PORT) this.writeSpeaker(value);
    else this.writeCount(port - PIT_PORT, value);
  }

  /** Bits 6-7 channel, 4-5 access, 1-3 mode, 0 decimal counting. */
  private control(word: number): void {
    const index = word >> 6;
    if (index === READ_BACK) return this.readBack(word);
    const access: Access = (word >> 4) & 3;
    if (access === Access.Latch) return this.latch(this.state.channels[index]);
    if (word & 1) throw new Unsupported('decimal counting in the 8253 timer');
    const mode = (word >> 1) & 7;
    this.state.channels[index] = idleChannel(mode > 5 ? mode - 4 : mode, access);
    if (index === 0) this.setDue(Infinity);
  }

  /** Bits 1-3 choose channels. A clear bit 5 latches their counts, a clear bit 4 their status. */
  private readBack(word: number): void {
    this.state.channels.forEach((channel, index) => {
      if (!(word & (2 << index))) return;
      if (!(word & 0x20)) this.latch(channel);
      if (word & 0x10 || channel.latched.length > 2) return;
      const flags = (this.output(channel) ? 0x80 : 0) | (channel.initial === 0 ? 0x40 : 0);
      channel.latched.unshift(flags | (channel.access << 4) | (channel.mode << 1));
    });
  }

  private latch(channel: Channel): void {
    if (channel.latched.length === 0) channel.latched = this.countBytes(channel);
  }

  private writeCount(index: number, byte: number): void {
    const channel = this.state.channels[index];
    if (channel.access === Access.LowThenHigh && channel.lowByte < 0) {
      channel.lowByte = byte;
      return;
    }
    const count = channel.access === Access.Low ? byte : (byte << 8) | Math.max(channel.lowByte, 0);
    channel.lowByte = -1;
    channel.initial = count || 0x10000;
    const gateOpen = index !== SPEAKER_CHANNEL || (this.state.speaker & 1) !== 0;
    const needsTrigger = channel.mode === Mode.OneShot || channel.mode === Mode.HardwareStrobe;
    if (!gateOpen || needsTrigger) return;
    channel.startedAt = this.clock.now();
    if (index === 0) this.setDue(this.nextExpiry(channel, channel.startedAt));
  }

  private writeSpeaker(value: number): void {
    const channel = this.state.channels[SPEAKER_CHANNEL];
    const gateRose = value & ~this.state.speaker & 1;
    if (gateRose && channel.initial > 0) channel.startedAt = this.clock.now();
    this.state.speaker = value & 0x0f;
  }

  private setDue(time: number): void {
    this.state.due = time;
    this.clock.reschedule();
  }

  private nextExpiry({ startedAt, initial }: Channel, now: number): number {
    const period = initial * NS_PER_COUNT;
    const expiry = startedAt + Math.ceil((Math.floor((now - startedAt) / period) + 1) * period);
    // Rounding must not bring back the instant that has just passed.
    return expiry > now ? expiry : expiry + Math.ceil(period);
  }

  private elapsed(channel: Channel): number {
    return Math.max(0, Math.floor((this.clock.now() - channel.startedAt) / NS_PER_COUNT));
  }

  private countBytes(channel: Channel): number[] {
    const steps = this.elapsed(channel) * (channel.mode === Mode.SquareWave ? 2 : 1);
    const count = channel.initial - (steps % (repeats(channel) ? channel.initial || 1 : 0x10000));
    const [low, high] = [count & 0xff, (count >> 8) & 0xff];
    if (channel.access === Access.LowThenHigh) return [low, high];
    return [channel.access === Access.Low ? low : high];
  }

  private output(channel: Channel): boolean {
    const { mode, initial, startedAt } = channel;
    if (startedAt === Infinity) return mode !== Mode.TerminalCount;
    const elapsed = this.elapsed(channel);
    switch (mode) {
      case Mode.TerminalCount:
      case Mode.OneShot:
        return elapsed >= initial;
      case Mode.Rate:
        return elapsed % initial !== initial - 1;
      case Mode.SquareWave:
        return elapsed % initial < (initial + 1) >> 1;
      default:
        return elapsed !== initial;
    }
  }
}

import type { PcBoardHost } from '../board-contract';
import {
  type ApicBus,
  type ApicReceiver,
  Delivery,
  deliveryOf,
  LEVEL_TRIGGERED,
  MASKED,
} from './apic-bus';
import type { Chip, Clock, Timer } from '../../devices/chip';

/** Indexes into the register page, which is an array of 32-bit words. */
const enum Reg {
  Id = 0x020 >> 2,
  Version = 0x030 >> 2,
  TaskPriority = 0x080 >> 2,
  ProcessorPriority = 0x0a0 >> 2,
  EndOfInterrupt = 0x0b0 >> 2,
  LogicalDestination = 0x0d0 >> 2,
  DestinationFormat = 0x0e0 >> 2,
  Spurious = 0x0f0 >> 2,
  InService = 0x100 >> 2,
  TriggerMode = 0x180 >> 2,
  Requested = 0x200 >> 2,
  CommandLow = 0x300 >> 2,
  CommandHigh = 0x310 >> 2,
  LvtTimer = 0x320 >> 2,
  LvtThermal = 0x330 >> 2,
  LvtPerformance = 0x340 >> 2,
  LvtLint0 = 0x350 >> 2,
  LvtLint1 = 0x360 >> 2,
  LvtError = 0x370 >> 2,
  InitialCount = 0x380 >> 2,
  CurrentCount = 0x390 >> 2,
  Divide = 0x3e0 >> 2,
}

/** Registers are 16 bytes apart. */
const STRIDE = 4;
const REGISTER_WORDS = 0x400 >> 2;
const VERSION_WITH_SIX_LVT_ENTRIES = 0x00050014;
const SOFTWARE_ENABLED = 1 << 8;
const PERIODIC = 1 << 17;
const ASSERT = 1 << 14;
const FIRST_LEGAL_VECTOR = 16;
const BROADCAST = 0xff;
/** Faster ticks are merged. No handler could keep up with them, and each one ends a round. */
const MIN_TIMER_INTERVAL = 100;

/** The bits of each local vector table entry that software can set. */
const LVT_WRITABLE = new Map<Reg, number>([
  [Reg.LvtTimer, 0x300ff],
  [Reg.LvtThermal, 0x107ff],
  [Reg.LvtPerformance, 0x107ff],
  [Reg.LvtLint0, 0x1a7ff],
  [Reg.LvtLint1, 0x1a7ff],
  [Reg.LvtError, 0x100ff],
]);

/**
 * One CPU's interrupt controller and timer. The CPU reads most registers straight from the page,
 * so derived ones such as the processor priority are kept up to date there.
 */
export class LocalApic implements ApicReceiver, Chip, Timer {
  /** A request outranks the processor priority. */
  hasInterrupt = false;
  private readonly page: Int32Array;
  /** When the count next reaches zero. Infinity while the timer stands still. */
  private expiry = Infinity;

  constructor(
    readonly cpu: number,
    private readonly host: PcBoardHost,
    private readonly bus: ApicBus,
    private readonly clock: Clock,
  ) {
    this.page = host.apicPage(cpu);
    this.clearRegisters();
  }

  get state(): { registers: number[]; expiry: number } {
    const registers: number[] = [];
    for (let reg = 0; reg < REGISTER_WORDS; reg += STRIDE) registers.push(this.page[reg]);
    return { registers, expiry: this.expiry };
  }

  set state({ registers, expiry }) {
    registers.forEach((value, i) => (this.page[i * STRIDE] = value));
    this.expiry = expiry;
    this.prioritise();
  }

  get priority(): number {
    return this.page[Reg.ProcessorPriority];
  }

  /** The 8259's interrupts pass through LINT0. */
  get passesExternal(): boolean {
    const lint0 = this.page[Reg.LvtLint0];
    return !(lint0 & MASKED) && deliveryOf(lint0) === Delivery.External;
  }

  get due(): number {
    return this.expiry;
  }

  reset(): void {
    this.clearRegisters();
    this.clock.reschedule();
  }

  enterVirtualWireMode(): void {
    this.page[Reg.Spurious] |= SOFTWARE_ENABLED;
    this.page[Reg.LvtLint0] = Delivery.External << 8;
  }

  answersTo(destination: number, logical: boolean): boolean {
    if (destination === BROADCAST) return true;
    if (!logical) return destination === this.cpu;
    const own = this.page[Reg.LogicalDestination] >>> 24;
    const flat = this.page[Reg.DestinationFormat] >>> 28 === 0xf;
    if (flat) return (destination & own) !== 0;
    return destination >> 4 === own >> 4 && (destination & own & 0xf) !== 0;
  }

  request(vector: number, level: boolean): void {
    if (vector < FIRST_LEGAL_VECTOR) return;
    this.setBit(Reg.Requested, vector, true);
    this.setBit(Reg.TriggerMode, vector, level);
    this.update();
  }

  acknowledge(): number {
    const vector = this.highest(Reg.Requested);
    this.setBit(Reg.Requested, vector, false);
    this.setBit(Reg.InService, vector, true);
    this.prioritise();
    return vector;
  }

  fire(now: number): void {
    const entry = this.page[Reg.LvtTimer];
    const period = (this.page[Reg.InitialCount] >>> 0) * this.divisor;
    const next = period < MIN_TIMER_INTERVAL ? now + MIN_TIMER_INTERVAL : now;
    if (entry & PERIODIC) this.expiry += (Math.floor((next - this.expiry) / period) + 1) * period;
    else this.expiry = Infinity;
    if (!(entry & MASKED)) this.request(entry & 0xff, false);
  }

  read(offset: number): number {
    const reg: Reg = offset >> 2;
    return reg === Reg.CurrentCount ? this.currentCount() : this.page[reg] >>> 0;
  }

  write(offset: number, value: number): void {
    const reg: Reg = offset >> 2;
    const { page } = this;
    switch (reg) {
      case Reg.EndOfInterrupt:
        return this.endInterrupt();
      case Reg.TaskPriority:
        page[reg] = value & 0xff;
        return this.update();
      case Reg.LogicalDestination:
      case Reg.CommandHigh:
        page[reg] = value & 0xff000000;
        return;
      case Reg.DestinationFormat:
        page[reg] = value | 0x0fffffff;
        return;
      case Reg.Spurious:
        page[reg] = value & 0x1ff;
        if (!(value & SOFTWARE_ENABLED)) this.maskLocalVectors();
        return this.update();
      case Reg.CommandLow:
        return this.command(value);
      case Reg.InitialCount:
        page[reg] = value;
        return this.countFrom(value >>> 0);
      case Reg.Divide: {
        const count = this.currentCount();
        page[reg] = value & 0b1011;
        if (count > 0) this.countFrom(count);
        return;
      }
      default:
        return this.writeLocalVector(reg, value);
    }
  }

  private writeLocalVector(reg: Reg, value: number): void {
    const writable = LVT_WRITABLE.get(reg);
    if (writable === undefined) return;
    const forced = this.page[Reg.Spurious] & SOFTWARE_ENABLED ? 0 : MASKED;
    this.page[reg] = (value & writable) | forced;
    if (reg === Reg.LvtLint0 && this.passesExternal) this.host.interruptRaised(this.cpu);
  }

  private command(message: number): void {
    // INIT de-assert only synchronised arbitration on the old APIC bus.
    const deassert = (message & (LEVEL_TRIGGERED | ASSERT)) === LEVEL_TRIGGERED;
    if (!(deassert && deliveryOf(message) === Delivery.Init)) {
      this.bus.send(message, this.targetsOf(message), false);
    }
    this.page[Reg.CommandLow] = message & 0xccfff;
  }

  private targetsOf(message: number): readonly ApicReceiver[] {
    const shorthand = (message >> 18) & 3;
    if (shorthand === 0) return this.bus.addressed(message, this.page[Reg.CommandHigh] >>> 24);
    if (shorthand === 1) return [this];
    return this.bus.apics.filter((apic) => shorthand === 2 || apic !== this);
  }

  private endInterrupt(): void {
    const vector = this.highest(Reg.InService);
    if (vector === 0) return;
    this.setBit(Reg.InService, vector, false);
    this.update();
    const level = (this.page[Reg.TriggerMode + (vector >> 5) * STRIDE] >>> (vector & 31)) & 1;
    if (level) this.bus.endLevelInterrupt(vector);
  }

  /** Bits 3, 1 and 0 of the register count through 2, 4, ... 128 and then 1. */
  private get divisor(): number {
    const bits = this.page[Reg.Divide];
    return 1 << ((((bits & 3) | ((bits & 8) >> 1)) + 1) & 7);
  }

  private countFrom(count: number): void {
    this.expiry = count === 0 ? Infinity : this.clock.now() + count * this.divisor;
    this.clock.reschedule();
  }

  private currentCount(): number {
    if (this.expiry === Infinity) return 0;
    const initial = this.page[Reg.InitialCount] >>> 0;
    const left = Math.ceil((this.expiry - this.clock.now()) / this.divisor);
    // This CPU's clock can be a little behind or ahead of the one that fires the alarm.
    const periodic = this.page[Reg.LvtTimer] & PERIODIC;
    if (!periodic) return Math.min(Math.max(left, 0), initial);
    return ((left % initial) + initial) % initial || initial;
  }

  private clearRegisters(): void {
    this.page.fill(0);
    this.page[Reg.Id] = this.cpu << 24;
    this.page[Reg.Version] = VERSION_WITH_SIX_LVT_ENTRIES;
    this.page[Reg.DestinationFormat] = -1;
    this.page[Reg.Spurious] = 0xff;
    this.maskLocalVectors();
    this.expiry = Infinity;
    this.hasInterrupt = false;
  }

  private maskLocalVectors(): void {
    for (const reg of LVT_WRITABLE.keys()) this.page[reg] |= MASKED;
  }

  private update(): void {
    this.prioritise();
    if (this.hasInterrupt) this.host.interruptRaised(this.cpu);
  }

  private prioritise(): void {
    const task = this.page[Reg.TaskPriority];
    const serving = this.highest(Reg.InService) & 0xf0;
    const priority = (task & 0xf0) >= serving ? task : serving;
    this.page[Reg.ProcessorPriority] = priority;
    this.hasInterrupt =
      (this.page[Reg.Spurious] & SOFTWARE_ENABLED) !== 0 &&
      (this.highest(Reg.Requested) & 0xf0) > (priority & 0xf0);
  }

  /** The highest vector in a 256-bit register, or 0. */
  private highest(first: Reg): number {
    for (let word = 7; word >= 0; word--) {
      const bits = this.page[first + word * STRIDE];
      if (bits !== 0) return word * 32 + 31 - Math.clz32(bits);
    }
    return 0;
  }

  private setBit(first: Reg, vector: number, set: boolean): void {
    const index = first + (vector >> 5) * STRIDE;
    const bit = 1 << (vector & 31);
    this.page[index] = set ? this.page[index] | bit : this.page[index] & ~bit;
  }
}

import type { PcBoardHost } from '../board-contract';
import { ApicBus } from './apic-bus';
import type { Chip, Clock, IrqLine } from '../../devices/chip';
import { IoApic } from './io-apic';
import { LocalApic } from './local-apic';
import { CASCADE_IRQ, Pic8259 } from './pic-8259';

export const enum Irq {
  Timer = 0,
  Keyboard = 1,
  Serial = 4,
  Disk = 14,
}

/** The I/O APIC's pin 0 belongs to the 8259's output, so the timer takes the cascade's number. */
export function ioApicPin(irq: Irq): number {
  return irq === Irq.Timer ? CASCADE_IRQ : irq;
}

/** The wiring of the interrupt controllers: each ISA line goes to an 8259 and to the I/O APIC. */
export class Interrupts {
  readonly localApics: readonly LocalApic[];
  readonly ioApic: IoApic;
  readonly master: Pic8259;
  readonly slave: Pic8259;

  /** `onUnmask` hears when either kind of controller begins to listen to a line. */
  constructor(host: PcBoardHost, clock: Clock, onUnmask: (irq: Irq) => void) {
    const bus = new ApicBus(host, (vector) => this.ioApic.endLevelInterrupt(vector));
    this.localApics = Array.from(
      { length: host.cpuCount },
      (_, cpu) => new LocalApic(cpu, host, bus, clock),
    );
    bus.apics.push(...this.localApics);
    this.ioApic = new IoApic(host.cpuCount, bus, onUnmask);
    this.master = new Pic8259((high) => {
      if (high && this.localApics[0].passesExternal) host.interruptRaised(0);
    }, onUnmask);
    this.slave = new Pic8259(
      (high) => this.master.setInput(CASCADE_IRQ, high),
      (input) => onUnmask(8 + input),
    );
  }

  get chips(): Chip[] {
    return [...this.localApics, this.ioApic, this.master, this.slave];
  }

  line(irq: Irq): IrqLine {
    const pic = irq & 8 ? this.slave : this.master;
    const pin = ioApicPin(irq);
    return (high) => {
      pic.setInput(irq & 7, high);
      this.ioApic.setPin(pin, high);
    };
  }

  hasInterrupt(cpu: number): boolean {
    return this.localApics[cpu].hasInterrupt || this.hasExternal(cpu);
  }

  acknowledge(cpu: number): number {
    if (!this.hasExternal(cpu)) return this.localApics[cpu].acknowledge();
    const input = this.master.acknowledge();
    if (input !== CASCADE_IRQ) return this.master.state.vectorBase + input;
    return this.slave.state.vectorBase + this.slave.acknowledge();
  }

  private hasExternal(cpu: number): boolean {
    return cpu === 0 && this.localApics[0].passesExternal && this.master.hasInterrupt;
  }
}

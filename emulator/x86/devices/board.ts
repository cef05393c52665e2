import { BIOS_CALL_PORT } from '../bios-calls';
import { type X86Buses, type PcBoardHost, COM1_PORT, LOCAL_APIC_BASE } from '../board-contract';
import { Unsupported } from '../../unsupported';
import { type InputDevice, MEGABYTE, type Unsubscribe } from '../../machine';
import { type Chip, copyState, hex } from '../../devices/chip';
import { CMOS_INDEX_PORT, CmosClock } from './cmos-clock';
import { biosCallPort, runFirmware } from './firmware';
import { Ide, IdePort } from './ide';
import { Interrupts, Irq } from './interrupts';
import { IO_APIC_BASE } from './io-apic';
import {
  KEYBOARD_COMMAND_PORT,
  KEYBOARD_DATA_PORT,
  Keyboard8042,
  SYSTEM_CONTROL_PORT,
} from './keyboard-8042';
import { Alarms } from '../../devices/alarms';
import type { Board } from '../../run/board';
import { MASTER_PIC_PORT, SLAVE_PIC_PORT } from './pic-8259';
import { PIT_PORT, Pit8253, SPEAKER_PORT } from './pit-8253';
import { PciBus } from './pci-bus';
import { emptySocket, PortBus } from './port-bus';
import { Power } from './power';
import { CRTC_INDEX_PORT, TextScreen } from './text-screen';
import { UART_REGISTERS, Uart16550 } from '../../devices/uart-16550';
import { type AccessSize, Page } from '../../memory/layout';
import { Vga } from './vga';

/** Ports that kernels touch only to pass time, or to signal a debugger that is not there. */
const IDLE_PORTS: readonly (readonly [first: number, count: number])[] = [
  [0x80, 16], // The POST code, and the DMA page registers around it.
  [0xed, 1],
  [0x8a00, 2], // Bochs's debugger, which xv6's boot sector calls when it gives up.
];

interface MappedRegisters {
  read(offset: number): number;
  write(offset: number, value: number): void;
}

/** The chips of a PC, and the ports, addresses and interrupt lines that they are wired to. */
export class PcBoard implements Board, X86Buses {
  readonly alarms: Alarms;
  readonly textScreen: TextScreen;
  private readonly ports = new PortBus();
  private readonly interrupts: Interrupts;
  private readonly ide: Ide;
  private readonly inputs: { readonly keyboard: Keyboard8042; readonly serial: Uart16550 };
  private readonly chips: readonly Chip[];

  constructor(
    private readonly host: PcBoardHost,
    disks: readonly Uint8Array[],
  ) {
    const clock = (this.alarms = new Alarms(host));
    const interrupts = new Interrupts(host, clock, (irq) => {
      if (irq === Irq.Keyboard) keyboard.irqUnmasked();
      if (irq === Irq.Serial) serial.irqUnmasked();
    });
    const keyboard = new Keyboard8042(interrupts.line(Irq.Keyboard), (open) => host.setA20(open));
    const serial = new Uart16550(interrupts.line(Irq.Serial));
    const pit = new Pit8253(clock, interrupts.line(Irq.Timer));
    const cmos = new CmosClock(clock, host.ramBytes);
    const power = new Power(() => host.powerOff());
    this.textScreen = new TextScreen(host.ram);
    const vga = new Vga(this.textScreen, clock);
    const pci = new PciBus();
    this.ide = new Ide(disks, interrupts.line(Irq.Disk), clock, host);
    this.interrupts = interrupts;
    this.inputs = { keyboard, serial };
    this.chips = [
      ...interrupts.chips,
      keyboard,
      serial,
      pit,
      cmos,
      power,
      this.textScreen,
      vga,
      pci,
      this.ide,
    ];
    clock.add(...interrupts.localApics, pit, this.ide);

    const { ports } = this;
    ports.attach(MASTER_PIC_PORT, 2, interrupts.master);
    ports.attach(SLAVE_PIC_PORT, 2, interrupts.slave);
    ports.attach(PIT_PORT, 4, pit);
    ports.attach(SPEAKER_PORT, 1, pit);
    ports.attach(KEYBOARD_DATA_PORT, 1, keyboard);
    ports.attach(KEYBOARD_COMMAND_PORT, 1, keyboard);
    ports.attach(SYSTEM_CONTROL_PORT, 1, keyboard);
    ports.attach(CMOS_INDEX_PORT, 2, cmos);
    ports.attachWide(IdePort.Data, this.ide.dataPort);
    ports.attach(IdePort.ErrorOrFeatures, 7, this.ide);
    ports.attach(IdePort.Control, 1, this.ide);
    ports.attach(CRTC_INDEX_PORT, 2, this.textScreen);
    ports.attach(COM1_PORT, UART_REGISTERS, serial);
    ports.attachWide(BIOS_CALL_PORT, biosCallPort);
    for (const [first, count] of IDLE_PORTS) ports.attach(first, count, emptySocket);
    for (const chip of [power, vga, pci]) chip.attachTo(ports);

    runFirmware(host, interrupts, this.textScreen, disks);
  }

  get diskIsBusy(): boolean {
    return this.ide.due !== Infinity;
  }

  readPort(port: number, size: AccessSize): number {
    return this.ports.read(port, size);
  }

  writePort(port: number, size: AccessSize, value: number): void {
    this.ports.write(port, size, value);
  }

  readPortBlock(port: IdePort, _size: AccessSize, target: Uint8Array): number {
    if (port !== IdePort.Data) return 0;
    this.ide.readData(target);
    return target.length;
  }

  writePortBlock(port: IdePort, _size: AccessSize, source: Uint8Array): number {
    if (port !== IdePort.Data) return 0;
    this.ide.writeData(source);
    return source.length;
  }

  readMemory(cpu: number, address: number, size: AccessSize): number {
    const word = this.registersAt(cpu, address).read(address & Page.OffsetMask & ~3);
    const value = word >>> (8 * (address & 3));
    return size === 4 ? value : value & ((1 << (8 * size)) - 1);
  }

  writeMemory(cpu: number, address: number, size: AccessSize, value: number): void {
    const registers = this.registersAt(cpu, address);
    if (size !== 4 || address & 3) {
      throw new Unsupported(
        `a write to an APIC register (${hex(address)}) that is not an aligned 32 bits`,
      );
    }
    registers.write(address & Page.OffsetMask, value);
  }

  hasInterrupt(cpu: number): boolean {
    return this.interrupts.hasInterrupt(cpu);
  }

  acknowledgeInterrupt(cpu: number): number {
    return this.interrupts.acknowledge(cpu);
  }

  receiveInput(device: InputDevice, bytes: readonly number[]): void {
    this.inputs[device].receive(bytes);
  }

  pendingInput(device: InputDevice): number {
    return this.inputs[device].pending;
  }

  onSerialOutput(listener: (byte: number) => void): Unsubscribe {
    return this.inputs.serial.output.add(listener);
  }

  save(): unknown {
    return this.chips.map((chip) => copyState(chip.state));
  }

  restore(saved: unknown): void {
    const states = saved as readonly unknown[];
    this.chips.forEach((chip, i) => (chip.state = copyState(states[i])));
    this.alarms.findNext();
    this.host.setA20(this.inputs.keyboard.state.a20);
  }

  private registersAt(cpu: number, address: number): MappedRegisters {
    const page = (address & ~Page.OffsetMask) >>> 0;
    if (page === LOCAL_APIC_BASE) return this.interrupts.localApics[cpu];
    if (page === IO_APIC_BASE) return this.interrupts.ioApic;
    const ram = `the ${this.host.ramBytes / MEGABYTE} MB of RAM`;
    throw new Unsupported(
      `physical address ${hex(address)}, which is beyond ${ram} and is no device`,
    );
  }
}

import { Unsupported } from '../../unsupported';
import type { AccessSize } from '../../memory/layout';
import { type ByteRegisters, hex } from '../../devices/chip';

/** A register that takes an access of any size whole. */
export interface WidePort {
  read(size: AccessSize): number;
  write(size: AccessSize, value: number): void;
}

/** For ports where no chip answers, but which a kernel may use without stopping the run. */
export const emptySocket: ByteRegisters = { read: () => 0xff, write: () => undefined };

/** Hardware that kernels look for and this PC lacks, so that the stop can say what is missing. */
const MISSING: readonly (readonly [first: number, last: number, name: string])[] = [
  [0x000, 0x01f, 'the DMA controller'],
  [0x0c0, 0x0df, 'the DMA controller'],
  [0x170, 0x177, 'the second IDE channel'],
  [0x1ce, 0x1cf, 'VBE graphics'],
  [0x220, 0x22f, 'a sound card'],
  [0x2e8, 0x2ef, 'serial port COM4'],
  [0x2f8, 0x2ff, 'serial port COM2'],
  [0x300, 0x31f, 'a network card'],
  [0x376, 0x376, 'the second IDE channel'],
  [0x378, 0x37a, 'the parallel port'],
  [0x3b0, 0x3df, 'a display adapter older than the VGA'],
  [0x3e8, 0x3ef, 'serial port COM3'],
  [0x3f0, 0x3f7, 'the floppy disk controller'],
  [0xcf9, 0xcf9, 'restarting the machine'],
];

export function missingPort(port: number): Unsupported {
  const name = MISSING.find(([first, last]) => port >= first && port <= last)?.[2];
  return new Unsupported(name ? `${name} (I/O port ${hex(port)})` : `I/O port ${hex(port)}`);
}

export class PortBus {
  private readonly bytePorts = new Map<number, ByteRegisters>();
  private readonly widePorts = new Map<number, WidePort>();

  /** An access of more than a byte becomes one access to each port that it covers. */
  attach(first: number, count: number, chip: ByteRegisters): void {
    for (let port = first; port < first + count; port++) this.bytePorts.set(port, chip);
  }

  attachWide(port: number, register: WidePort): void {
    this.widePorts.set(port, register);
  }

  read(port: number, size: AccessSize): number {
    const wide = this.widePorts.get(port);
    if (wide) return wide.read(size) >>> 0;
    this.requireChips(port, size);
    let value = 0;
    for (let i = 0; i < size; i++)
      value |= (this.chipAt(port + i).read(port + i) & 0xff) << (8 * i);
    return value >>> 0;
  }

  write(port: number, size: AccessSize, value: number): void {
    const wide = this.widePorts.get(port);
    if (wide) return wide.write(size, size === 4 ? value >>> 0 : value & ((1 << (8 * size)) - 1));
    this.requireChips(port, size);
    for (let i = 0; i < size; i++)
      this.chipAt(port + i).write(port + i, (value >>> (8 * i)) & 0xff);
  }

  /** An access that runs on into a missing port must fail before its first byte has any effect. */
  private requireChips(port: number, size: AccessSize): void {
    if (size > 1) for (let i = 0; i < size; i++) this.chipAt(port + i);
  }

  private chipAt(port: number): ByteRegisters {
    const chip = this.bytePorts.get(port);
    if (!chip) throw missingPort(port);
    return chip;
  }
}

import { type Address, type Machine, PAGE_BYTES } from '../../emulator';
import type { Memory } from '../arch';
import { portFor } from './port';

export interface PhysicalRange {
  readonly address: Address;
  readonly length: number;
}

/** Guest memory as some code sees it. Only RAM counts: reading a device would disturb it. */
export class AddressSpace implements Memory {
  private readonly limit: Address;

  constructor(
    private readonly machine: Machine,
    readonly translate: (address: Address) => Address | undefined,
  ) {
    this.limit = portFor(machine).architecture.addressLimit;
  }

  read(address: Address, length: number): Uint8Array | undefined {
    const parts = this.physicalRanges(address, length)?.map((range) =>
      this.machine.readPhysical(range.address, range.length),
    );
    return parts?.length === 1 ? parts[0] : parts && Buffer.concat(parts);
  }

  write(address: Address, bytes: Uint8Array): boolean {
    const ranges = this.physicalRanges(address, bytes.length);
    let done = 0;
    for (const range of ranges ?? []) {
      this.machine.writePhysical(range.address, bytes.subarray(done, (done += range.length)));
    }
    return ranges !== undefined;
  }

  /** One range for each page. Undefined unless all are mapped. */
  physicalRanges(address: Address, length: number): PhysicalRange[] | undefined {
    const end = address + length;
    if (!(address >= 0 && end <= this.limit)) return undefined;
    const ranges: PhysicalRange[] = [];
    for (let at = address, size; at < end; at += size) {
      size = Math.min(end - at, PAGE_BYTES - (at % PAGE_BYTES));
      const physical = this.translate(at);
      if (physical === undefined || physical < 0 || physical >= this.machine.ramBytes)
        return undefined;
      ranges.push({ address: physical, length: size });
    }
    return ranges;
  }
}

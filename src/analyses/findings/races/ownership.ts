import type { Address } from '../../../../emulator';
import type { CurrentTasks, Guest } from '../../../guest';

/** Follows which process each CPU runs, from the writes to `cpu->proc`. Addresses are physical. */
export class Ownership {
  /** A CPU's pointers are those from its entry here up to the next CPU's. */
  private readonly firstPointers: Int32Array;
  /** By pointer: where it lies, and the bounds of what it now makes its CPU's own. */
  private readonly addresses: Int32Array;
  private readonly starts: Int32Array;
  private readonly ends: Int32Array;
  private readonly kernelOffset: number;

  constructor(
    { machine, symbols }: Guest,
    private readonly tasks: CurrentTasks,
  ) {
    const { pointers } = tasks;
    this.kernelOffset = symbols.kernelOffset;
    this.firstPointers = Int32Array.from(
      { length: machine.cpus.length + 1 },
      (_, index) => pointers.filter(({ cpu }) => cpu < index).length,
    );
    this.addresses = Int32Array.from(pointers, ({ address }) => address - this.kernelOffset);
    this.starts = new Int32Array(pointers.length);
    this.ends = new Int32Array(pointers.length);
    pointers.forEach((pointer, index) => this.point(index, tasks.read(pointer)));
  }

  isOwn(cpu: number, address: Address): boolean {
    for (let i = this.firstPointers[cpu]; i < this.firstPointers[cpu + 1]; i++)
      if (address >= this.starts[i] && address < this.ends[i]) return true;
    return false;
  }

  hasProcess(cpu: number): boolean {
    for (let i = this.firstPointers[cpu]; i < this.firstPointers[cpu + 1]; i++)
      if (this.starts[i] !== this.ends[i]) return true;
    return false;
  }

  noteWrite(cpu: number, address: Address, value: number): void {
    for (let i = this.firstPointers[cpu]; i < this.firstPointers[cpu + 1]; i++)
      if (this.addresses[i] === address) this.point(i, value >>> 0);
  }

  private point(index: number, value: Address): void {
    const { start, end } = this.tasks.ownedThrough(this.tasks.pointers[index], value);
    this.starts[index] = start - this.kernelOffset;
    this.ends[index] = end - this.kernelOffset;
  }
}

import type { Address } from '../../../../emulator';
import type { CurrentTasks, Guest } from '../../../guest';
import type { Range } from '../../../symbols';

/** Follows which process each CPU runs, from the writes to `cpu->proc`. Addresses are physical. */
export class Ownership {
  /** By CPU: the pointers' addresses, and what each now makes the CPU's own. */
  private readonly cpus: { pointer: CurrentTasks['pointers'][number]; owned: Range }[][];
  private readonly kernelOffset: number;

  constructor(
    { machine, symbols }: Guest,
    private readonly tasks: CurrentTasks,
  ) {
    this.kernelOffset = symbols.kernelOffset;
    this.cpus = machine.cpus.map(({ index }) =>
      tasks.pointers
        .filter(({ cpu }) => cpu === index)
        .map((pointer) => ({ pointer, owned: tasks.ownedThrough(pointer, tasks.read(pointer)) })),
    );
  }

  isOwn(cpu: number, physical: Address): boolean {
    const address = physical + this.kernelOffset;
    for (const { owned } of this.cpus[cpu])
      if (address >= owned.start && address < owned.end) return true;
    return false;
  }

  hasProcess(cpu: number): boolean {
    for (const { owned } of this.cpus[cpu]) if (owned.start !== 0) return true;
    return false;
  }

  noteWrite(cpu: number, physical: Address, value: number): void {
    for (const entry of this.cpus[cpu]) {
      if (entry.pointer.address === physical + this.kernelOffset)
        entry.owned = this.tasks.ownedThrough(entry.pointer, value >>> 0);
    }
  }
}

/**
 * Decides whether cycles will go on for ever. What a cycle works out from its own earlier value, as
 * it does a counter, is tainted, and so is a device's answer and all that is made from either. If no
 * branch and no address depends on anything tainted, each round must take the path of the last.
 */

import type { Address } from '../../../../emulator';
import type { Cycle, CycleStep } from './cycles';

/** Taint passes along one more copy in each round. Longer chains than this are given up. */
const MAX_ROUNDS = 8;

/** The bytes that a cycle reads before it writes them, and leaves with another value. */
function changedBy({ steps }: Cycle): Address[] {
  const [before, after] = [new Map<Address, number>(), new Map<Address, number>()];
  for (const { inputs, outputs } of steps) {
    for (const { address, bytes } of inputs) {
      bytes.forEach((byte, index) => {
        if (!after.has(address + index) && !before.has(address + index))
          before.set(address + index, byte);
      });
    }
    for (const { address, bytes } of outputs)
      bytes.forEach((byte, index) => after.set(address + index, byte));
  }
  return [...before].filter(([at, byte]) => (after.get(at) ?? byte) !== byte).map(([at]) => at);
}

/** The tainted bytes, as one CPU sees them: its own registers, and the memory of all. */
class Taint {
  readonly registers = new Set<Address>();

  constructor(private readonly memory: Set<Address>) {}

  covers(address: Address, length: number): boolean {
    const tainted = address < 0 ? this.registers : this.memory;
    for (let at = address; at < address + length; at++) if (tainted.has(at)) return true;
    return false;
  }

  mark(address: Address, length: number, isTainted: boolean): void {
    const tainted = address < 0 ? this.registers : this.memory;
    for (let at = address; at < address + length; at++) {
      if (isTainted) tainted.add(at);
      else tainted.delete(at);
    }
  }

  /** Passes the taint through a step, and says whether it decided anything there. */
  follow({ inputs, outputs, deciders, readsDevice }: CycleStep): boolean {
    const decided = deciders.some(({ address, length }) => this.covers(address, length));
    const isTainted =
      readsDevice || inputs.some(({ address, bytes }) => this.covers(address, bytes.length));
    for (const { address, bytes } of outputs) this.mark(address, bytes.length, isTainted);
    return decided;
  }
}

export function repeatForEver(cycles: readonly Cycle[]): boolean {
  const memory = new Set<Address>();
  const taints = cycles.map((cycle) => {
    const taint = new Taint(memory);
    for (const address of changedBy(cycle)) taint.mark(address, 1, true);
    return taint;
  });
  const followAll = (): boolean => {
    let decided = false;
    cycles.forEach(({ steps, trapFrame }, index) => {
      const taint = taints[index];
      if (trapFrame) {
        taint.registers.clear();
        taint.mark(trapFrame.address, trapFrame.length, false);
      }
      for (const step of steps) decided = taint.follow(step) || decided;
    });
    return decided;
  };
  const summary = (): string =>
    [memory, ...taints.map(({ registers }) => registers)]
      .map((addresses) => [...addresses].sort().join())
      .join(';');

  // The first round clears what changed but is no counter, such as a lock that another CPU had.
  followAll();
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const before = summary();
    if (followAll()) return false;
    if (summary() === before) return true;
  }
  return false;
}

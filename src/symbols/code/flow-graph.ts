import type { Range } from '../numbers';
import { decode, type Instruction } from './instruction';

/** Where control can go next, calls and interrupts aside. A computed jump gives nothing. */
export function successors(instruction: Instruction): number[] {
  switch (instruction.kind) {
    case 'return':
    case 'interruptReturn':
      return [];
    case 'jump':
    case 'branch': {
      const targets = instruction.target === undefined ? [] : [instruction.target];
      return instruction.kind === 'branch' ? [...targets, instruction.next] : targets;
    }
    default:
      return [instruction.next];
  }
}

/** The instructions of one function. */
export class FlowGraph {
  readonly instructions = new Map<number, Instruction>();

  constructor(
    readonly entry: number,
    ranges: readonly Range[],
    codeAt: (address: number) => Uint8Array,
  ) {
    for (const { start, end } of ranges) {
      for (let address = start; address < end;) {
        const instruction = decode(codeAt(address), address);
        if (!instruction) break;
        this.instructions.set(address, instruction);
        address = instruction.next;
      }
    }
  }

  /** The instructions that run exactly once in each call, before any branch, loop or other call. */
  opening(): Instruction[] {
    const targets = new Set(
      [...this.instructions.values()].map((each) => ('target' in each ? each.target : undefined)),
    );
    const opening: Instruction[] = [];
    let instruction = this.instructions.get(this.entry);
    while (instruction) {
      opening.push(instruction);
      const leaves = ['call', 'jump', 'branch', 'return'].includes(instruction.kind);
      if (leaves || targets.has(instruction.next)) break;
      instruction = this.instructions.get(instruction.next);
    }
    return opening;
  }

  /** Drops each address that can only be reached by way of another of them. */
  firstReached(addresses: readonly number[]): number[] {
    const reach = (from: readonly number[], barriers: readonly number[]): Set<number> => {
      const seen = new Set(from);
      for (const address of seen) {
        const instruction = this.instructions.get(address);
        if (!instruction || barriers.includes(address)) continue;
        for (const next of successors(instruction)) seen.add(next);
      }
      return seen;
    };
    // The cases of a switch are reached by a computed jump, so each counts as a way in.
    const ways = [this.entry];
    const covered = reach(ways, []);
    for (const address of this.instructions.keys()) {
      if (covered.has(address)) continue;
      const added = reach([address], [...covered]);
      if (addresses.some((each) => added.has(each) && !covered.has(each))) ways.push(address);
      for (const each of added) covered.add(each);
    }
    const reached = reach(ways, addresses);
    return addresses.filter((address) => reached.has(address));
  }
}

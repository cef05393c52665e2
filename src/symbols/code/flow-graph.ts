import type { Address } from '../../../emulator';
import { type MachineInstruction, successors } from '../../arch';
import type { Range } from '../../formats/numbers';

/** The addresses that `neighbours` leads to from `from`. A barrier is reached, but not passed. */
export function reachableFrom(
  from: readonly Address[],
  barriers: ReadonlySet<Address>,
  neighbours: (address: Address) => readonly Address[],
): Set<Address> {
  const seen = new Set(from);
  for (const address of seen) {
    if (!barriers.has(address)) for (const next of neighbours(address)) seen.add(next);
  }
  return seen;
}

/** The instructions of one function. */
export class FlowGraph {
  readonly instructions = new Map<Address, MachineInstruction>();

  constructor(
    readonly entry: Address,
    ranges: readonly Range[],
    decodeAt: (address: Address) => MachineInstruction | undefined,
  ) {
    for (const { start, end } of ranges) {
      for (let address = start; address < end;) {
        const instruction = decodeAt(address);
        if (!instruction) break;
        this.instructions.set(address, instruction);
        address = instruction.next;
      }
    }
  }

  /** The instructions that run exactly once in each call, before any branch, loop or other call. */
  opening(): MachineInstruction[] {
    const targets = new Set(
      [...this.instructions.values()].map((each) => ('target' in each ? each.target : undefined)),
    );
    const opening: MachineInstruction[] = [];
    let instruction = this.instructions.get(this.entry);
    while (instruction) {
      opening.push(instruction);
      const leaves = ['call', 'jump', 'branch', 'return'].includes(instruction.kind);
      if (leaves || targets.has(instruction.next)) break;
      instruction = this.instructions.get(instruction.next);
    }
    return opening;
  }

  /** Those of the addresses that can be the next one reached from `from`, computed jumps aside. */
  nextAmong(addresses: readonly Address[], from: Address): Address[] {
    const reached = this.reach([from], new Set(addresses));
    return addresses.filter((address) => reached.has(address));
  }

  /** Those of the addresses that can have been the last one passed, at any byte of an instruction. */
  lastAmong(addresses: readonly Address[], at: Address): Address[] {
    const all = [...this.instructions.values()];
    const before = new Map<Address, Address[]>();
    for (const instruction of all) {
      for (const next of successors(instruction)) {
        before.set(next, [...(before.get(next) ?? []), instruction.address]);
      }
    }
    const current = all.find(({ address, next }) => address <= at && at < next)?.address ?? at;
    const computed = all.filter((each) => each.kind === 'jump' && each.target === undefined);
    const seeds = [
      current,
      ...(before.get(current) ?? []),
      ...computed.map(({ address }) => address),
    ];
    const reached = reachableFrom(
      seeds,
      new Set(addresses),
      (address) => before.get(address) ?? [],
    );
    return addresses.filter((address) => reached.has(address));
  }

  /** What control can get to, up to and including the barriers, computed jumps aside. */
  reach(from: readonly Address[], barriers: ReadonlySet<Address>): Set<Address> {
    return reachableFrom(from, barriers, (address) => {
      const instruction = this.instructions.get(address);
      return instruction ? successors(instruction) : [];
    });
  }
}

import type { Range } from '../../formats/numbers';
import { decode, type Instruction } from '../../arch/x86/instruction';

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

/** All that is connected to `from`, up to and including the barriers. */
export function spread(
  from: readonly number[],
  barriers: ReadonlySet<number>,
  neighbours: (address: number) => readonly number[],
): Set<number> {
  const seen = new Set(from);
  for (const address of seen) {
    if (!barriers.has(address)) for (const next of neighbours(address)) seen.add(next);
  }
  return seen;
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

  /** Those of the addresses that can be the next one reached from `from`, computed jumps aside. */
  nextAmong(addresses: readonly number[], from: number): number[] {
    const reached = this.reach([from], new Set(addresses));
    return addresses.filter((address) => reached.has(address));
  }

  /** Those of the addresses that can have been the last one passed, at any byte of an instruction. */
  lastAmong(addresses: readonly number[], at: number): number[] {
    const all = [...this.instructions.values()];
    const before = new Map<number, number[]>();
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
    const reached = spread(seeds, new Set(addresses), (address) => before.get(address) ?? []);
    return addresses.filter((address) => reached.has(address));
  }

  /** What control can get to, up to and including the barriers, computed jumps aside. */
  reach(from: readonly number[], barriers: ReadonlySet<number>): Set<number> {
    return spread(from, barriers, (address) => {
      const instruction = this.instructions.get(address);
      return instruction ? successors(instruction) : [];
    });
  }
}

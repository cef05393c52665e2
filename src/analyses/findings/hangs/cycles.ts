/** Records, step by step, the code that a quiet machine runs over and over. */

import type { Address, Cpu } from '../../../../emulator';
import type { Storage } from '../../../arch';
import type { RunEvents, Stretch } from '../../../recording';
import type { Inquiry } from '../detector';

/** Enough for an unoptimised scheduler to scan a thousand threads twice. */
const MAX_STEPS = 40_000;
/** A string instruction that moves more than this is doing work. */
const MAX_OPERAND_BYTES = 256;

/** What some storage held: before the step for an input, and after it for an output. */
export interface StorageValue {
  readonly address: Address;
  readonly bytes: Uint8Array;
}

export interface CycleStep {
  /** The position just before it. */
  readonly position: number;
  readonly pc: Address;
  readonly stackPointer: Address;
  readonly inputs: readonly StorageValue[];
  readonly outputs: readonly StorageValue[];
  readonly deciders: readonly Storage[];
  readonly readsDevice: boolean;
}

/** Steps that end where they began: whole rounds of a loop, or an interrupt's handler. */
export interface Cycle {
  readonly steps: readonly CycleStep[];
  /** For a handler: the stack that the CPU itself wrote on the way in. */
  readonly trapFrame?: Pick<Storage, 'address' | 'length'>;
}

const snapshot = (storage: Storage): StorageValue => ({
  address: storage.address,
  bytes: storage.read(),
});

/** Gives nothing if the CPU takes a trap, runs a process, or reaches `to` before `isOver`. */
function record(
  { guest, past }: Inquiry,
  cpu: Cpu,
  to: number,
  isOver: (last: CycleStep) => boolean,
): CycleStep[] | undefined {
  const { machine, architecture, symbols } = guest;
  const contextSwitch = symbols.kernel?.symbols.named('swtch')?.address;
  const memory = guest.spaceOn(cpu);
  const steps: CycleStep[] = [];
  let trapped = false;
  const stopListening = machine.hooks.onTrap((where) => (trapped ||= where === cpu));
  try {
    while (steps.length < MAX_STEPS) {
      const [pc, stackPointer] = [cpu.programCounter, guest.stackPointer(cpu)];
      const flow = architecture.dataFlow(cpu, memory);
      if (!flow || cpu.userMode || pc === contextSwitch) return undefined;
      if ([...flow.inputs, ...flow.outputs].some(({ length }) => length > MAX_OPERAND_BYTES))
        return undefined;
      const inputs = flow.inputs.map(snapshot);
      if (!past.step(cpu) || trapped || machine.position > to) return undefined;
      const outputs = flow.outputs.map(snapshot);
      steps.push({ ...flow, position: machine.position - 1, pc, stackPointer, inputs, outputs });
      if (isOver(steps[steps.length - 1])) break;
    }
    return steps;
  } finally {
    stopListening();
  }
}

/** The machine is at the first instruction of a handler. */
export function recordHandler(inquiry: Inquiry, cpu: Cpu, to: number): Cycle | undefined {
  const { guest } = inquiry;
  const address = guest.stackPointer(cpu);
  const returned = ({ pc }: CycleStep): boolean =>
    guest.symbols.kernel?.instructionAt(pc)?.kind === 'trapReturn';
  const steps = record(inquiry, cpu, to, (last) => last.stackPointer >= address && returned(last));
  if (!steps || steps.length === MAX_STEPS) return undefined;
  return { steps, trapFrame: { address, length: guest.stackPointer(cpu) - address } };
}

/** Cuts at the rarest instruction that keeps coming back, which belongs to the outermost loop. */
function wholeRounds(steps: readonly CycleStep[]): CycleStep[] | undefined {
  const visits = new Map<string, { first: number; last: number; count: number }>();
  steps.forEach(({ pc, stackPointer }, index) => {
    const { first = index, count = 0 } = visits.get(`${pc} ${stackPointer}`) ?? {};
    visits.set(`${pc} ${stackPointer}`, { first, last: index, count: count + 1 });
  });
  const rarest = [...visits.values()]
    .filter(({ first, last }) => last - first >= steps.length / 2)
    .sort((a, b) => a.count - b.count)
    .at(0);
  return rarest && steps.slice(rarest.first, rarest.last);
}

/** The machine is where a CPU is about to go round a loop. */
export function recordLoop(inquiry: Inquiry, cpu: Cpu, to: number): Cycle | undefined {
  const start = cpu.programCounter;
  const all = record(inquiry, cpu, to, () => cpu.activity !== 'running');
  // A CPU that idle detection parks, or that halts, runs one round at a time.
  if (cpu.activity !== 'running')
    return all && cpu.programCounter === start ? { steps: all } : undefined;
  const steps = all && wholeRounds(all);
  return steps && { steps };
}

/** Where in a stretch each of these CPUs first ran the instruction that it is at now. */
export async function findLoopStarts(
  { guest, past }: Inquiry,
  cpus: readonly Cpu[],
  stretch: Stretch,
): Promise<Map<Cpu, number>> {
  const addresses = cpus.map((cpu) => cpu.programCounter);
  // A handler may run the same instruction, deeper in the stack.
  const stackPointers = cpus.map((cpu) => guest.stackPointer(cpu));
  const starts = new Map<Cpu, number>();
  const subscribe = (events: RunEvents): void => {
    past.bookmark();
    cpus.forEach((cpu, index) => {
      const remove = events.addBreakpoint({
        address: addresses[index],
        onHit: (where) => {
          if (where !== cpu || guest.stackPointer(cpu) !== stackPointers[index]) return false;
          starts.set(cpu, guest.machine.position);
          remove();
          return true;
        },
      });
    });
  };
  await past.replay(stretch, subscribe, () => starts.size === cpus.length);
  return starts;
}

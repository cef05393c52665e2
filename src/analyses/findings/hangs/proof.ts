import type { Cpu } from '../../../../emulator';
import type { Inquiry } from '../detector';
import { type Cycle, findLoopStarts, recordHandler, recordLoop } from './cycles';
import { repeatForEver } from './taint';

/** An entry into a handler. */
export interface HandlerEntry {
  readonly cpu: Cpu;
  readonly vector: number;
  readonly position: number;
}

/** A stretch in which no program ran, with the first interrupt of each kind that each CPU took. */
export interface QuietStretch {
  readonly from: number;
  readonly to: number;
  readonly interruptions: readonly HandlerEntry[];
}

/** Whether a CPU has any code left to run. */
function isAlive({ activity, interruptsEnabled }: Cpu): boolean {
  return activity !== 'unstarted' && (activity !== 'halted' || interruptsEnabled);
}

/**
 * Whether, unless a key comes, every CPU will for ever go round the loop that it is in, and every
 * handler will do as it did in the stretch. Then no process is ever given a CPU again.
 */
export async function nothingCanChange(inquiry: Inquiry, quiet: QuietStretch): Promise<boolean> {
  const { guest, past } = inquiry;
  const cpus = guest.machine.cpus.filter(isAlive);
  const loops = await findLoopStarts(inquiry, cpus, quiet);
  if (loops.size < cpus.length) return false;

  const starts = [
    ...[...loops].map(([cpu, position]) => ({ cpu, position, record: recordLoop })),
    ...quiet.interruptions.map((each) => ({ ...each, record: recordHandler })),
  ].sort((a, b) => a.position - b.position);
  const cycles: Cycle[] = [];
  for (const { cpu, position, record } of starts) {
    await past.seek(position);
    past.bookmark();
    const cycle = record(inquiry, cpu, quiet.to);
    if (!cycle) return false;
    cycles.push(cycle);
  }
  return repeatForEver(cycles);
}

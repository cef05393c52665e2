/** Shares out a full stack among its frames, and picks the function to blame. */

import type { Cpu } from '../../../../emulator';
import { addressIn, formatAddress } from '../../../arch';
import { type Guest, type MachineFrame, machineFrames, threadIdOfCpu } from '../../../guest';
import type { Range } from '../../../symbols';

export interface SizedFrame {
  readonly frame: MachineFrame;
  /** The compiled function's, whatever is inlined in it. */
  readonly name: string;
  readonly bytes: number;
  /** As in "timer interrupt", if the frame holds the registers that a trap has saved. */
  readonly trap?: string;
}

export interface Overflow {
  readonly key: string;
  readonly stack: Range;
  /** The innermost is first. */
  readonly frames: readonly SizedFrame[];
  /** The frames of the function that takes the most, which is seldom the one that crossed the end. */
  readonly culprit: readonly SizedFrame[];
}

export function totalBytes(frames: readonly SizedFrame[]): number {
  return frames.reduce((sum, { bytes }) => sum + bytes, 0);
}

/** In the order in which the functions first appear. */
export function groupByFunction(frames: readonly SizedFrame[]): SizedFrame[][] {
  const labelOf = ({ name, trap }: SizedFrame): string => trap ?? name;
  const labels = new Set(frames.map(labelOf));
  return [...labels].map((label) => frames.filter((frame) => labelOf(frame) === label));
}

function sizeFrames(guest: Guest, cpu: Cpu, stack: Range): SizedFrame[] {
  const { architecture } = guest;
  const all = [...machineFrames(guest, { id: threadIdOfCpu(cpu.index), cpu })];
  const bottomOf = (frame: MachineFrame | undefined): number => {
    const address = frame && addressIn(frame.registers, architecture.registers.stackPointer);
    return frame?.user || address === undefined ? stack.end : Math.min(address, stack.end);
  };
  return all.flatMap((frame, index) => {
    const caller = all.at(index + 1);
    const bytes = bottomOf(caller) - bottomOf(frame);
    // The compiler's copies of a function have a suffix, as in `walk.part.0`.
    const symbol = frame.image?.symbols.at(frame.address)?.name.replace(/\..*/, '');
    const name = symbol ?? formatAddress(frame.pc, architecture);
    return index === 0 || bytes > 0 ? { frame, name, bytes, trap: caller?.trap?.name } : [];
  });
}

/** A handler that faults again and again fills any stack. The mistake is whatever made it fault. */
export function isFaultLoop({ frames }: Overflow): boolean {
  return frames.filter(({ frame }) => frame.trap?.kind === 'exception').length > 1;
}

export function measureOverflow(guest: Guest, cpu: Cpu, stack: Range): Overflow {
  const frames = sizeFrames(guest, cpu, stack);
  const [culprit = frames] = groupByFunction(frames.filter(({ trap }) => !trap)).sort(
    (a, b) => totalBytes(b) - totalBytes(a),
  );
  return { key: `stack-overflow:${culprit[0].name}`, stack, frames, culprit };
}

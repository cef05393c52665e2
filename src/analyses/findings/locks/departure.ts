/** Follows a function from a moment on, to see whether and by which line it returns. */

import type { Address, Cpu, Hooks, Unsubscribe } from '../../../../emulator';
import { type Frame, type Guest, kernelThreadOn, untilTrap } from '../../../guest';
import { readSource, routinesAt, siteIn } from '../../../symbols';
import type { Inquiry } from '../detector';
import { findReturnLine } from './return-line';
import { Sighting } from './sighting';

interface Step {
  readonly address: Address;
  readonly position: number;
}

export interface Departure {
  /** The moment from which it was followed, at the function that returned or still runs. */
  readonly from: Sighting;
  readonly hasReturned: boolean;
  /** The thread has since gone back to user mode, or from the interrupt that it was handling. */
  readonly leftKernel: boolean;
  /** The last instructions of the compiled function. */
  readonly trail: readonly Step[];
  readonly result?: number;
}

/** Only the end of the way through a function matters, and a loop can make it long. */
const MAX_STEPS = 4096;

function isInside({ image, routine }: Frame, address: Address): boolean {
  return !routine || !image || routinesAt(image, address).includes(routine);
}

/** The moment of the return, if its line can be told. `taken` is where the function took a lock. */
export function findReturn(
  guest: Guest,
  departure: Departure,
  taken: Sighting,
): Sighting | undefined {
  const { from, hasReturned, trail, result } = departure;
  const { frame, frames, depth, thread } = from;
  const { image, routine } = frame;
  const { source } = taken.frame;
  if (!hasReturned || !source) return undefined;
  const steps = trail.slice(0, trail.findLastIndex((step) => isInside(frame, step.address)) + 1);
  const rows = steps.flatMap(({ address, position }) => {
    const span = image?.lines.spanAt(address);
    const own = span?.rows.filter((row) => image?.scopes.isInText(routine, row)) ?? [];
    const statements = span?.start === address ? own.filter((row) => row.isStatement) : [];
    return statements.map(({ line }) => ({ line, position }));
  });
  const branch = steps.findLast(({ address }) => image?.instructionAt(address)?.kind === 'branch');
  const line = findReturnLine({
    text: readSource(source.file),
    takenAt: source.line,
    ran: rows.map((row) => row.line),
    lastBranch: rows.findLast(({ position }) => position <= (branch?.position ?? 0))?.line,
    result,
  });
  if (line === undefined) return undefined;
  // A return may have no instruction of its own, and then the nearest line before it must do.
  const isOnTheWay = ({ address }: Step): boolean => {
    const shown = (image && siteIn(image, routine, address).source?.line) ?? 0;
    return shown >= source.line && shown <= line;
  };
  const { position } = steps.findLast(isOnTheWay) ?? steps.at(-1) ?? from;
  const stack = [{ ...frame, source: { ...source, line } }, ...frames.slice(depth + 1)];
  return new Sighting(guest, thread, stack, 0, position);
}

class Follower {
  trail: Step[] = [];
  hasReturned = false;
  leftKernel = false;
  result?: number;
  private subscriptions: Unsubscribe[] = [];

  constructor(
    private readonly guest: Guest,
    private readonly hooks: Hooks,
    public from: Sighting,
    private readonly handsOn: (frame: Frame, result: number) => boolean,
  ) {
    this.followFrame();
  }

  private followFrame(): void {
    const { frame, frames, depth } = this.from;
    const graph = frame.image?.flowGraphAt(frame.address);
    for (const address of graph?.instructions.keys() ?? []) {
      this.breakAt(address, () => this.stepped(address));
    }
    const caller = frames.slice(depth).find(({ cfa }) => cfa !== frame.cfa);
    if (!caller || caller.trap) return;
    this.breakAt(caller.pc, (cpu) => {
      if (this.isBackAt(cpu, frame)) this.returned(cpu);
    });
  }

  private stepped(address: Address): void {
    const { frame } = this.from;
    // An inlined call has returned by the time it begins again.
    if (frame.routine?.caller && address === frame.routine.start && this.hasLeftInlined()) {
      return this.returned();
    }
    if (this.trail.length >= 2 * MAX_STEPS) this.trail = this.trail.slice(MAX_STEPS);
    this.trail.push({ address, position: this.guest.machine.position });
  }

  /** Whether the last instruction was beyond the function, which is one that was inlined. */
  hasLeftInlined(): boolean {
    const last = this.trail.at(-1);
    return last !== undefined && !isInside(this.from.frame, last.address);
  }

  private returned(cpu?: Cpu): void {
    for (const unsubscribe of this.subscriptions.splice(0)) unsubscribe();
    const { frame, frames, depth } = this.from;
    const { architecture } = this.guest;
    const isOwnReturn = cpu && !frame.routine?.caller;
    const result = isOwnReturn
      ? Number(architecture.returnValue(cpu, architecture.wordBytes))
      : undefined;
    if (cpu && result !== undefined && this.handsOn(frame, result)) {
      this.from = this.from.atDepth(depth + 1);
      this.trail = [{ address: cpu.programCounter, position: this.guest.machine.position }];
      return this.followFrame();
    }
    this.hasReturned = true;
    this.result = result && result | 0;
    const own = untilTrap(frames);
    const entry = own.length < frames.length && own.length > 1 ? own.at(-1) : undefined;
    if (!entry) return;
    if (cpu?.programCounter === entry.pc) this.leftKernel = true;
    this.breakAt(entry.pc, (at) => {
      // An interrupt that comes meanwhile returns by the same code, but lower on the stack.
      this.leftKernel ||= this.isBackAt(at, own[own.length - 2]);
    });
  }

  /** Whether the frame is gone, and not because a new process has been given the stack. */
  private isBackAt(cpu: Cpu, { cfa = 0 }: Frame): boolean {
    const { guest, from } = this;
    if (guest.stackPointer(cpu) < cfa) return false;
    return kernelThreadOn(guest, cpu).process?.pid === from.thread.process?.pid;
  }

  private breakAt(address: Address, onHit: (cpu: Cpu) => void): void {
    const { hooks, from, subscriptions } = this;
    subscriptions.push(
      hooks.addBreakpoint({
        address,
        onHit: (cpu) => (from.isRunningOn(cpu) && onHit(cpu), false),
      }),
    );
  }
}

/** `handsOn` is asked as each function returns. If it says so, the caller is followed instead. */
export async function followFunction(
  { guest, past }: Inquiry,
  start: Sighting,
  handsOn: (frame: Frame, result: number) => boolean = () => false,
): Promise<Departure> {
  let follower: Follower | undefined;
  // Starting one step on saves going back to a checkpoint.
  await past.replay(
    { from: start.position + 1 },
    (events) => (follower = new Follower(guest, events, start, handsOn)),
    () => follower?.leftKernel ?? false,
  );
  const { from = start, trail = [], leftKernel = false, result } = follower ?? {};
  const hasReturned = follower !== undefined && (follower.hasReturned || follower.hasLeftInlined());
  return { from, hasReturned, leftKernel, trail, result };
}

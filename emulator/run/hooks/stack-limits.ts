import type { KernelStack, StackWatch } from '../../kernel-checks';
import { type Cpu, MAX_CPUS, type Unsubscribe } from '../../machine';
import { Page } from '../../memory/layout';
import { type Guard, GuardKind, type Window } from '../../memory/physical-pages';
import { type Executor, SMALL_STACK_MOVE } from '../executor';

/** Compiled code makes at most one small move and a few bytes of padding between two pushes. */
const MARGIN = 2 * SMALL_STACK_MOVE;

function marginOverlaps({ physicalStart }: KernelStack, address: number, length: number): boolean {
  return address < physicalStart + MARGIN && physicalStart < address + length;
}

function holds({ start, end }: KernelStack, stackPointer: number): boolean {
  return start < stackPointer && stackPointer <= end;
}

/**
 * Notices a stack pointer that leaves a kernel stack, with no check in ordinary pushes and calls.
 * It can get there only by a large move, which the executor reports, or through the stack's lowest
 * bytes, which are kept out of the TLB. In that margin a CPU is followed step by step.
 */
export class StackLimits implements Guard {
  private watches: readonly StackWatch[] = [];
  private readonly stacks: KernelStack[] = [];
  /** For each CPU, the stack whose margin it may be in. */
  private readonly nearlyFull = new Array<KernelStack | undefined>(MAX_CPUS).fill(undefined);
  /** A bit for each CPU whose stack has yet to be found. */
  private unknown = 0;

  constructor(private readonly executor: Executor) {
    executor.mmu.physicalPages.install(GuardKind.Stack, this);
  }

  add(watch: StackWatch): Unsubscribe {
    this.watches = [...this.watches, watch];
    this.forget();
    return () => {
      this.watches = this.watches.filter((other) => other !== watch);
      this.forget();
    };
  }

  /** Asked before the running CPU takes any steps. */
  needsSingleStep({ index }: Cpu): boolean {
    if (this.unknown & (1 << index)) this.arriveAt(this.executor.stackPointer >>> 0);
    return this.nearlyFull[index] !== undefined;
  }

  stackPointerSet(from: number, to: number, isLoad: boolean): void {
    const { executor } = this;
    if (isLoad && !this.watches[0]?.allocatesAt(executor.instructionPointer >>> 0))
      this.arriveAt(to);
    else this.followIfLow(this.nearlyFull[executor.index] ?? this.find(from), to);
  }

  report(cpu: Cpu): void {
    const stack = this.nearlyFull[cpu.index];
    if (stack === undefined) return;
    const stackPointer = this.executor.stackPointer >>> 0;
    if (cpu.userMode || stackPointer >= stack.start + MARGIN) {
      this.nearlyFull[cpu.index] = undefined;
    } else if (stackPointer < stack.start) {
      for (const watch of this.watches) watch.onOverflow(cpu.index, stack);
      this.arriveAt(stackPointer);
    }
  }

  /** Stacks are found afresh after a jump to another time. */
  forget(): void {
    while (this.stacks.length > 0) this.remove(this.stacks[0]);
    this.nearlyFull.fill(undefined);
    this.unknown = ~0;
  }

  exclude(frame: number, write: boolean, window: Window): void {
    if (!write) return;
    const page = frame * Page.Bytes;
    for (const stack of this.stacks) {
      const start = stack.physicalStart - page;
      if (marginOverlaps(stack, page, Page.Bytes)) window.exclude(start, start + MARGIN);
    }
  }

  cares(frame: number, offset: number, length: number, write: boolean): boolean {
    return write && this.withMarginIn(frame, offset, length) !== undefined;
  }

  /** A write from elsewhere means that the memory has been freed, and may not be a stack again. */
  notice(frame: number, offset: number, length: number): void {
    const stack = this.withMarginIn(frame, offset, length)!;
    if (holds(stack, this.executor.stackPointer >>> 0)) this.followIfLow(stack, stack.start);
    else this.remove(stack);
  }

  private withMarginIn(frame: number, offset: number, length: number): KernelStack | undefined {
    const address = frame * Page.Bytes + offset;
    for (const stack of this.stacks) if (marginOverlaps(stack, address, length)) return stack;
    return undefined;
  }

  private arriveAt(stackPointer: number): void {
    const { index } = this.executor;
    this.unknown &= ~(1 << index);
    this.nearlyFull[index] = undefined;
    this.followIfLow(this.find(stackPointer), stackPointer);
  }

  private followIfLow(stack: KernelStack | undefined, stackPointer: number): void {
    if (stack === undefined || stackPointer >= stack.start + MARGIN) return;
    this.nearlyFull[this.executor.index] = stack;
    this.executor.cutShort();
  }

  private find(stackPointer: number): KernelStack | undefined {
    for (const stack of this.stacks) if (holds(stack, stackPointer)) return stack;
    const { index, mmu } = this.executor;
    const found = this.watches[0]?.findStack(index, stackPointer);
    if (found === undefined || found.physicalStart + MARGIN > mmu.ram.size) return undefined;
    const { stacks } = this;
    for (let i = stacks.length - 1; i >= 0; i--)
      if (stacks[i].start < found.end && found.start < stacks[i].end) this.remove(stacks[i]);
    stacks.push(found);
    this.updateGuards(found);
    return found;
  }

  private remove(stack: KernelStack): void {
    const { stacks } = this;
    stacks[stacks.indexOf(stack)] = stacks[stacks.length - 1];
    stacks.pop();
    this.updateGuards(stack);
  }

  private updateGuards({ physicalStart }: KernelStack): void {
    const { physicalPages } = this.executor.mmu;
    const last = (physicalStart + MARGIN - 1) >>> Page.Shift;
    for (let frame = physicalStart >>> Page.Shift; frame <= last; frame++) {
      if (this.withMarginIn(frame, 0, Page.Bytes)) physicalPages.guard(frame, GuardKind.Stack);
      else physicalPages.release(frame, GuardKind.Stack);
    }
  }
}

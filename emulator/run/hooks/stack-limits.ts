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

function marginFrames({ physicalStart }: KernelStack): number[] {
  return [physicalStart >>> Page.Shift, (physicalStart + MARGIN - 1) >>> Page.Shift];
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
  private stacks: KernelStack[] = [];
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
    this.remove(() => true);
    this.nearlyFull.fill(undefined);
    this.unknown = ~0;
  }

  exclude(frame: number, write: boolean, window: Window): void {
    const page = frame * Page.Bytes;
    for (const stack of write ? this.stacks : []) {
      const start = stack.physicalStart - page;
      if (marginOverlaps(stack, page, Page.Bytes)) window.exclude(start, start + MARGIN);
    }
  }

  cares(frame: number, offset: number, length: number, write: boolean): boolean {
    const address = frame * Page.Bytes + offset;
    return write && this.stacks.some((stack) => marginOverlaps(stack, address, length));
  }

  /** A write from elsewhere means that the memory has been freed, and may not be a stack again. */
  notice(frame: number, offset: number, length: number): void {
    const { executor } = this;
    const address = frame * Page.Bytes + offset;
    const isWritten = (stack: KernelStack): boolean => marginOverlaps(stack, address, length);
    const stackPointer = executor.stackPointer >>> 0;
    const own = this.stacks.find((stack) => isWritten(stack) && holds(stack, stackPointer));
    if (own) this.followIfLow(own, own.start);
    else this.remove(isWritten);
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
    this.remove(({ start, end }) => start < found.end && found.start < end);
    this.stacks.push(found);
    for (const frame of marginFrames(found)) mmu.physicalPages.guard(frame, GuardKind.Stack);
    return found;
  }

  private remove(isGone: (stack: KernelStack) => boolean): void {
    const gone = this.stacks.filter(isGone);
    if (gone.length === 0) return;
    this.stacks = this.stacks.filter((stack) => !isGone(stack));
    for (const frame of gone.flatMap(marginFrames)) {
      if (!this.cares(frame, 0, Page.Bytes, true))
        this.executor.mmu.physicalPages.release(frame, GuardKind.Stack);
    }
  }
}

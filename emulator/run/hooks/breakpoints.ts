import type { Breakpoint, Cpu, Unsubscribe } from '../../machine';
import { Page } from '../../memory/layout';
import type { DecodedPage, Executor } from '../executor';

/** Breakpoints by address. They change no byte of the guest: the executor asks at marked pages. */
export class Breakpoints {
  /** Hears of each address that gains or loses a breakpoint. */
  onChange: (linear: number) => void = () => undefined;
  /** By signed linear address. */
  private readonly byAddress = new Map<number, readonly Breakpoint[]>();
  private readonly countByPage = new Map<number, number>();
  /** The position of the last call, so that a run can go on from a breakpoint that stopped it. */
  private calledAt = -1;

  constructor(private readonly executor: Executor) {
    executor.code.onNewPage = (page) => this.mark(page);
  }

  add(breakpoint: Breakpoint): Unsubscribe {
    const linear = breakpoint.address | 0;
    this.replace(linear, [...this.at(linear), breakpoint]);
    return () =>
      this.replace(
        linear,
        this.at(linear).filter((other) => other !== breakpoint),
      );
  }

  /** Whether the instruction there must be left to the interpreter. */
  mayStop(page: DecodedPage, offset: number): boolean {
    return (
      page.hasBreakpoints &&
      this.at(page.address + offset).some(({ code }) => !code || page.mayHold(offset, code))
    );
  }

  has(linear: number): boolean {
    return this.byAddress.has(linear);
  }

  /** Calls the breakpoints on the next instruction, and says whether one of them stops the run. */
  call(cpu: Cpu, linear: number): boolean {
    if (this.calledAt === this.executor.position) return false;
    this.calledAt = this.executor.position;
    let stop = false;
    for (const breakpoint of this.at(linear)) {
      if (this.codeMatches(cpu, breakpoint)) stop = breakpoint.onHit(cpu) || stop;
    }
    return stop;
  }

  rearm(): void {
    this.calledAt = -1;
  }

  private codeMatches(cpu: Cpu, { address, code }: Breakpoint): boolean {
    const holds = (byte: number, i: number): boolean => {
      const physical = cpu.translate(address + i);
      if (physical === undefined || physical >= this.executor.mmu.ram.size) return false;
      return this.executor.mmu.ram.peekByte(physical) === byte;
    };
    return !code || code.every(holds);
  }

  private at(linear: number): readonly Breakpoint[] {
    return this.byAddress.get(linear) ?? [];
  }

  private replace(linear: number, breakpoints: readonly Breakpoint[]): void {
    const address = linear & ~Page.OffsetMask;
    const count =
      (this.countByPage.get(address) ?? 0) + breakpoints.length - this.at(linear).length;
    if (count > 0) this.countByPage.set(address, count);
    else this.countByPage.delete(address);
    if (breakpoints.length > 0) this.byAddress.set(linear, breakpoints);
    else this.byAddress.delete(linear);
    for (const page of this.executor.code.pages) if (page.address === address) this.mark(page);
    this.onChange(linear);
  }

  private mark(page: DecodedPage): void {
    page.hasBreakpoints = this.countByPage.has(page.address);
  }
}

import type { StackWatch, StaleAccess, TlbPrecision } from '../../kernel-checks';
import type { TraceBatch, TraceOptions } from '../../kernel-trace';
import { Listeners } from '../../listeners';
import type { Breakpoint, Cpu, Hooks, Stop, Trap, Unsubscribe, Watchpoint } from '../../machine';
import { TurnWord } from '../../memory/layout';
import type { Board } from '../board';
import type { Executor } from '../executor';
import { Breakpoints } from './breakpoints';
import { TraceBatches } from './trace-batches';
import { StackLimits } from './stack-limits';
import { StaleAccessListeners } from './stale-access-listeners';
import { Watchpoints } from './watchpoints';

/**
 * The machine's hooks. What happens during a step is kept until it is complete, and then reported.
 */
export class MachineHooks implements Hooks {
  readonly breakpoints: Breakpoints;
  readonly trace: TraceBatches;
  readonly stackLimits: StackLimits;
  readonly rounds = new Listeners<[]>();
  readonly diskWrites = new Listeners<[disk: number, sector: number]>();
  private readonly watchpoints: Watchpoints;
  private readonly staleAccesses: StaleAccessListeners;
  private readonly traps = new Listeners<[Cpu, Trap]>();
  private readonly exceptions = new Listeners<[Cpu, Trap]>();
  private readonly entered: Trap[] = [];
  private stoppedAtBreakpoint = false;
  private stopRequested = false;

  constructor(
    private readonly executor: Executor,
    private readonly board: Board,
  ) {
    this.breakpoints = new Breakpoints(executor);
    this.trace = new TraceBatches(executor);
    this.watchpoints = new Watchpoints(executor);
    this.stackLimits = new StackLimits(executor);
    this.staleAccesses = new StaleAccessListeners(executor);
  }

  get watchesTraps(): boolean {
    return !this.traps.isEmpty;
  }

  addBreakpoint(breakpoint: Breakpoint): Unsubscribe {
    return this.breakpoints.add(breakpoint);
  }

  addWatchpoint(watchpoint: Watchpoint): Unsubscribe {
    return this.watchpoints.add(watchpoint);
  }

  onTrap(listener: (cpu: Cpu, trap: Trap) => void): Unsubscribe {
    this.executor.state[TurnWord.ReportsTraps] = 1;
    return this.traps.add(listener);
  }

  onException(listener: (cpu: Cpu, trap: Trap) => void): Unsubscribe {
    return this.exceptions.add(listener);
  }

  onStaleAccess(listener: (access: StaleAccess) => void, precision: TlbPrecision): Unsubscribe {
    return this.staleAccesses.add(listener, precision);
  }

  watchStacks(watch: StackWatch): Unsubscribe {
    return this.stackLimits.add(watch);
  }

  onRound(listener: () => void): Unsubscribe {
    return this.rounds.add(listener);
  }

  onSerialOutput(listener: (byte: number) => void): Unsubscribe {
    return this.board.onSerialOutput(listener);
  }

  onDiskWrite(listener: (disk: number, sector: number) => void): Unsubscribe {
    return this.diskWrites.add(listener);
  }

  onTrace(listener: (batch: TraceBatch) => void, options?: TraceOptions): Unsubscribe {
    return this.trace.add(listener, options);
  }

  requestStop(): void {
    this.stopRequested = true;
    this.executor.cutShort();
  }

  trapEntered(trap: Trap): void {
    if (this.traps.isEmpty && (trap.kind !== 'exception' || this.exceptions.isEmpty)) return;
    this.entered.push(trap);
    this.executor.cutShort();
  }

  stopsAt(cpu: Cpu, linear: number): boolean {
    if (!this.breakpoints.has(linear)) return false;
    this.trace.deliver();
    this.stoppedAtBreakpoint = this.breakpoints.call(cpu, linear);
    this.trace.begin(cpu);
    if (this.stoppedAtBreakpoint) this.executor.cutShort();
    return this.stoppedAtBreakpoint;
  }

  /** Between steps: tells the hooks what has happened, and says whether they stop the run. */
  report(cpu: Cpu): Stop | undefined {
    this.trace.deliver();
    this.staleAccesses.report();
    this.stackLimits.report(cpu);
    for (let trap; (trap = this.entered.shift());) {
      this.traps.emit(cpu, trap);
      if (trap.kind === 'exception') this.exceptions.emit(cpu, trap);
    }
    const watched = this.watchpoints.report(cpu);
    const { stoppedAtBreakpoint, stopRequested } = this;
    this.stoppedAtBreakpoint = this.stopRequested = false;
    if (stoppedAtBreakpoint) return { reason: 'breakpoint', cpu };
    if (watched) return { reason: 'watchpoint', cpu };
    return stopRequested ? { reason: 'requested' } : undefined;
  }

  /** Drops what is unreported, after a step that did not complete or a jump to another time. */
  forget(): void {
    this.entered.length = 0;
    this.trace.dropUnfinished();
    this.watchpoints.forgetHits();
    this.staleAccesses.forget();
    this.stackLimits.forget();
    this.breakpoints.rearm();
    this.stopRequested = false;
  }
}

import type { RunLimits, Stop, Trap } from '../machine';
import { TurnWord } from '../memory/layout';
import { Unsupported } from '../unsupported';
import type { Board } from './board';
import { type Executor, type ExecutorListener, UndeliverableTrap } from './executor';
import type { MachineHooks } from './hooks/machine-hooks';
import type { IdleDetector } from './idle/idle-detector';
import type { InputLog } from './input-log';
import type { Rounds } from './rounds';
import type { Turns } from './turns';

/**
 * Runs the machine until something stops it. Every decision is made between steps, from the
 * machine's state alone, so none depends on where a run was cut or which engine took the steps.
 */
export class MainLoop implements ExecutorListener {
  /** A stop that the guest cannot get past, which every further `run` returns. */
  finalStop: Stop | undefined = undefined;
  private limits: RunLimits = {};
  private overdue = false;

  constructor(
    private readonly executor: Executor,
    private readonly board: Board,
    private readonly rounds: Rounds,
    private readonly turns: Turns,
    private readonly idleDetector: IdleDetector,
    private readonly input: InputLog,
    private readonly hooks: MachineHooks,
  ) {}

  run(limits: RunLimits): Stop {
    const { time = Infinity, position = Infinity } = limits;
    this.limits = limits;
    this.overdue = false;
    for (;;) {
      if (this.executor.position >= position) return { reason: 'position' };
      if (this.finalStop) return this.finalStop;
      if (this.overdue) return { reason: 'time' };
      const stop = this.turns.inTurn
        ? this.advanceTurn(position, limits.stepCpu)
        : this.advanceRound(time);
      if (stop) return stop;
    }
  }

  entered(trap: Trap): void {
    this.hooks.trapEntered(trap);
  }

  halted(): void {
    this.turns.current.activity = 'halted';
  }

  stackPointerSet(from: number, to: number, isLoad: boolean): void {
    this.hooks.stackLimits.stackPointerSet(from, to, isLoad);
  }

  stopsAt(linear: number): boolean {
    return this.hooks.stopsAt(this.turns.current, linear);
  }

  reachedPreemptionPoint(): void {
    this.turns.jitter?.reachedPoint();
    this.executor.cutShort();
  }

  ranSlowly(): void {
    this.overdue ||= this.limits.isOverdue?.() ?? false;
    if (this.overdue) this.executor.cutShort();
  }

  /** Begins the next turn, or ends the round. */
  private advanceRound(time: number): Stop | undefined {
    const { turns, hooks } = this;
    const { state } = this.rounds;
    if (state.queue.length === 0) {
      this.input.deliver();
      turns.beginRound();
    }
    if (turns.beginNext()) return undefined;

    const { end } = state;
    this.executor.setClock(end);
    this.board.alarms.fireDue();
    hooks.rounds.emit();
    return hooks.report(turns.current) ?? (end >= time ? { reason: 'time' } : undefined);
  }

  /** Takes some steps, or ends the turn. */
  private advanceTurn(position: number, stepCpu: number | undefined): Stop | undefined {
    const { executor, turns, idleDetector } = this;
    const cpu = turns.current;
    const pending = this.board.hasInterrupt(cpu.index);
    if (!turns.goesOn(pending)) return undefined;

    const before = executor.position;
    const stepping = stepCpu === cpu.index;
    // Each of these waits for the moment at which the CPU accepts interrupts.
    const attention =
      pending || turns.inOvertime || idleDetector.needsAttention || turns.jitter?.atPoint;
    executor.state[TurnWord.Attention] = attention ? 1 : 0;
    const single =
      this.hooks.stackLimits.needsSingleStep(cpu) ||
      stepping ||
      (attention && executor.defersInterrupts);
    const traceRoom = this.hooks.trace.prepare(cpu);
    this.takeSteps(
      single ? 1 : Math.min(turns.stepsAllowed, position - before, traceRoom),
      pending && executor.acceptsInterrupts,
    );
    const steps = executor.position - before;
    if (steps > 0) idleDetector.stepsTaken(steps);
    return this.hooks.report(cpu) ?? (stepping && steps > 0 ? { reason: 'step', cpu } : undefined);
  }

  private takeSteps(steps: number, interrupt: boolean): void {
    const { executor, idleDetector } = this;
    const { check } = idleDetector;
    executor.busy = false;
    executor.state[TurnWord.ReportsTraps] = check || this.hooks.watchesTraps ? 1 : 0;
    executor.stopAddress = check?.stopAddress;
    executor.mmu.journal = check?.journal;
    try {
      if (interrupt) {
        idleDetector.beforeInterrupt();
        this.turns.jitter?.beforeInterrupt();
        executor.takeInterrupt(this.board.acknowledgeInterrupt(executor.index));
      } else executor.run(steps);
    } catch (error) {
      const cpu = this.turns.current;
      if (error instanceof UndeliverableTrap)
        this.finalStop = { reason: 'triple-fault', cpu, faults: error.faults };
      else if (error instanceof Unsupported)
        this.finalStop = { reason: 'unsupported', cpu, what: error.message };
      else throw error;
      this.hooks.forget();
    }
  }
}

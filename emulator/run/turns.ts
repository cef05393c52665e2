import { type Board, Unsupported } from '../x86/board-contract';
import type { Executor, ExecutorListener } from '../x86/cpu/executor';
import { Flag, Word } from '../x86/cpu/state';
import { TripleFault } from '../x86/cpu/system/interrupts';
import type { RunLimits, Stop, Trap } from '../machine';
import type { Circle, Follower } from './circle';
import { InputLog } from './input-log';
import type { Observers } from './observers';
import type { Processor } from './processor';
import { Rounds, type RoundState } from './rounds';

export interface SavedTurns {
  readonly round: RoundState;
  readonly inTurn: boolean;
  readonly follower: Follower | undefined;
  readonly finalStop: Stop | undefined;
  readonly inputDelivered: number;
}

/**
 * Runs the CPUs in turn. Every decision is made between steps, from the machine's state alone,
 * and none depends on where a run was cut or which engine took the steps.
 */
export class Turns implements ExecutorListener {
  readonly rounds: Rounds;
  readonly input: InputLog;
  /** What the guest cannot get past. */
  finalStop: Stop | undefined = undefined;
  private inTurn = false;
  private follower: Follower | undefined = undefined;
  private limits: RunLimits = {};
  private overdue = false;
  /** By CPU. Between turns, memory is as it was for as long as the position is. */
  private readonly inputsHeldAt: number[] = [];
  private readonly isDue = (cpu: Processor): boolean => this.hasWork(cpu);

  constructor(
    private readonly executor: Executor,
    private readonly board: Board,
    private readonly cpus: readonly Processor[],
    private readonly observers: Observers,
    seed: number,
  ) {
    this.rounds = new Rounds(executor, board, cpus, seed);
    this.input = new InputLog(board, () => ({
      rounds: this.rounds.state.begun,
      position: executor.position,
    }));
  }

  get current(): Processor {
    return this.cpus[this.executor.index];
  }

  get idle(): boolean {
    return !this.input.isOnItsWay && !this.cpus.some(this.isDue);
  }

  run(limits: RunLimits): Stop {
    const { time = Infinity, position = Infinity } = limits;
    this.limits = limits;
    this.overdue = false;
    for (;;) {
      if (this.executor.position >= position) return { reason: 'position' };
      if (this.finalStop) return this.finalStop;
      if (this.overdue) return { reason: 'time' };
      const stop = this.inTurn
        ? this.advanceTurn(position, limits.stepCpu)
        : this.advanceRound(time);
      if (stop) return stop;
    }
  }

  /** Something was changed from outside, so what we concluded about the guest may not hold. */
  disturb(): void {
    if (this.finalStop?.reason !== 'power-off') this.finalStop = undefined;
    this.follower = undefined;
    for (const cpu of this.cpus) {
      cpu.wait.forget();
      if (cpu.activity === 'waiting') cpu.activity = 'running';
    }
  }

  interruptRaised(index: number): void {
    if (index === this.executor.index) this.executor.cutShort();
    else if (this.inTurn) this.rounds.quicken();
  }

  entered(trap: Trap): void {
    this.observers.trapEntered(trap);
  }

  halted(): void {
    this.current.activity = 'halted';
  }

  ranSlowly(): void {
    this.overdue ||= this.limits.isOverdue?.() ?? false;
    if (this.overdue) this.executor.cutShort();
  }

  stopsAt(linear: number): boolean {
    return this.observers.stopsAt(this.current, linear);
  }

  save(): SavedTurns {
    const { inTurn, finalStop } = this;
    return {
      round: { ...this.rounds.state },
      inTurn,
      follower: this.follower?.clone(),
      finalStop,
      inputDelivered: this.input.delivered,
    };
  }

  restore(saved: SavedTurns): void {
    this.rounds.state = { ...saved.round };
    this.inTurn = saved.inTurn;
    this.inputsHeldAt.length = 0;
    this.follower = saved.follower?.clone();
    this.finalStop = saved.finalStop;
    this.input.delivered = saved.inputDelivered;
  }

  private takesInterrupt(cpu: Processor): boolean {
    return (cpu.state[Word.Flags] & Flag.Interrupt) !== 0 && this.board.hasInterrupt(cpu.index);
  }

  private hasWork(cpu: Processor): boolean {
    switch (cpu.activity) {
      case 'running':
        return true;
      case 'unstarted':
        return false;
      case 'halted':
        return this.takesInterrupt(cpu);
      case 'waiting':
        return this.takesInterrupt(cpu) || !this.inputsHold(cpu);
    }
  }

  private inputsHold({ index, wait }: Processor): boolean {
    const { position, mmu } = this.executor;
    if (!this.inTurn && this.inputsHeldAt[index] === position) return true;
    if (!mmu.ram.holds(wait.circle.inputs)) return false;
    if (!this.inTurn) this.inputsHeldAt[index] = position;
    return true;
  }

  /** Begins the next turn, or ends the round. */
  private advanceRound(time: number): Stop | undefined {
    const { state } = this.rounds;
    if (state.queue.length === 0) this.beginRound();
    while (state.queue.length > 0) {
      const cpu = this.cpus[state.queue[0]];
      // One whose turn is over has either used up the round or has nothing to do.
      if (cpu.clock < state.end && (cpu.activity === 'running' || this.takesInterrupt(cpu))) {
        this.beginTurn(cpu);
        return undefined;
      }
      state.queue = state.queue.slice(1);
    }
    return this.endRound(time);
  }

  private beginRound(): void {
    const { rounds } = this;
    this.input.deliver();
    for (const cpu of this.cpus) {
      if (cpu.activity === 'running') continue;
      if (this.takesInterrupt(cpu)) rounds.quicken();
      const timedOut = cpu.activity === 'waiting' && cpu.wait.circle.until <= rounds.state.end;
      if (timedOut || this.hasWork(cpu)) cpu.activity = 'running';
    }
    rounds.begin();
  }

  private endRound(time: number): Stop | undefined {
    const { end } = this.rounds.state;
    this.executor.setClock(end);
    if (this.board.nextAlarm <= end) this.board.fireAlarms();
    this.observers.rounds.emit();
    return this.observers.report(this.current) ?? (end >= time ? { reason: 'time' } : undefined);
  }

  private beginTurn(cpu: Processor): void {
    const { executor, rounds } = this;
    cpu.replace(this.current);
    executor.setClock(Math.max(cpu.clock, rounds.state.start));
    executor.interpreter.arrive();
    this.inTurn = true;
    if (cpu.activity !== 'running') rounds.quicken();
    cpu.activity = 'running';
    if (this.takesInterrupt(cpu)) return;
    // One that has kept interrupts off since its last turn may be spinning with them off.
    if (cpu.wait.suspected && !executor.acceptsInterrupts) this.lookAt(cpu);
    else cpu.wait.suspected ||= cpu.wait.isWorthALook(executor);
  }

  private lookAt(cpu: Processor): void {
    const found = cpu.wait.look(this.executor);
    if ('judge' in found) this.follower = found;
    else this.sitOut(cpu, found);
  }

  private sitOut(cpu: Processor, circle: Circle): void {
    cpu.wait.foundWaiting(circle, this.executor.now);
    cpu.activity = 'waiting';
    this.inputsHeldAt[cpu.index] = this.executor.position;
  }

  private endTurn(cpu: Processor): void {
    cpu.clock = this.executor.now;
    this.inTurn = false;
    this.follower = undefined;
  }

  /** Takes some steps, or ends the turn. */
  private advanceTurn(position: number, stepCpu: number | undefined): Stop | undefined {
    const { executor, current: cpu } = this;
    const { end, overtime } = this.rounds.state;
    const { now, acceptsInterrupts } = executor;
    const late = now >= end;
    const pending = this.board.hasInterrupt(cpu.index);
    if (cpu.activity === 'halted' && pending && acceptsInterrupts) cpu.activity = 'running';
    if (cpu.wait.suspected && cpu.activity === 'running' && acceptsInterrupts && !pending)
      this.lookAt(cpu);
    if (
      cpu.activity !== 'running' ||
      (late && !this.follower && (acceptsInterrupts || now >= end + overtime))
    ) {
      this.endTurn(cpu);
      return undefined;
    }

    const before = executor.position;
    const stepping = stepCpu === cpu.index;
    const { follower } = this;
    const attention = pending || late || cpu.wait.suspected || follower !== undefined;
    executor.state[Word.Attention] = attention ? 1 : 0;
    const single = stepping || (attention && executor.state[Word.InterruptShadow] !== 0);
    const allowed = follower ? follower.stepsToGo : (late ? end + overtime : end) - now;
    this.takeSteps(
      cpu,
      single ? 1 : Math.min(allowed, position - before),
      pending && acceptsInterrupts,
    );
    const stepped = executor.position > before;
    if (follower && stepped) this.judge(cpu, follower, executor.position - before);
    return (
      this.observers.report(cpu) ?? (stepping && stepped ? { reason: 'step', cpu } : undefined)
    );
  }

  private takeSteps(cpu: Processor, steps: number, interrupt: boolean): void {
    const { executor } = this;
    executor.busy = false;
    executor.state[Word.ReportsTraps] = this.follower || this.observers.watchesTraps ? 1 : 0;
    executor.stopAddress = this.follower?.stopAddress;
    executor.mmu.journal = this.follower?.journal;
    try {
      if (interrupt) {
        // Its handler will most likely return it to the same circle.
        cpu.wait.suspected = !this.follower && cpu.wait.recognises(executor);
        executor.takeInterrupt(this.board.acknowledgeInterrupt(cpu.index));
      } else executor.run(steps);
    } catch (error) {
      if (error instanceof TripleFault)
        this.finalStop = { reason: 'triple-fault', cpu, faults: error.faults };
      else if (error instanceof Unsupported)
        this.finalStop = { reason: 'unsupported', cpu, what: error.message };
      else throw error;
      this.observers.forget();
    }
  }

  private judge(cpu: Processor, follower: Follower, steps: number): void {
    const verdict = follower.judge(steps);
    if (verdict === undefined) return;
    if (verdict === 'busy') cpu.wait.foundBusy(this.executor.now);
    else this.sitOut(cpu, verdict);
    this.follower = undefined;
  }
}

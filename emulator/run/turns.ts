import type { Board } from './board';
import type { Executor } from './executor';
import type { IdleDetector } from './idle/idle-detector';
import type { Jitter } from './jitter/jitter';
import type { Rounds } from './rounds';
import type { VirtualCpu } from './virtual-cpu';

/** Decides which CPU has the executor within a round, and when it must give it up. */
export class Turns {
  inTurn = false;
  private readonly isDue = (cpu: VirtualCpu): boolean => this.hasWork(cpu);

  constructor(
    private readonly executor: Executor,
    private readonly board: Board,
    private readonly cpus: readonly VirtualCpu[],
    private readonly rounds: Rounds,
    private readonly idleDetector: IdleDetector,
    readonly jitter: Jitter | undefined,
  ) {}

  /** The CPU whose turn it is, or was last. */
  get current(): VirtualCpu {
    return this.cpus[this.executor.index];
  }

  get anyCpuHasWork(): boolean {
    return this.cpus.some(this.isDue);
  }

  /** Whether the round's time is up, so that the turn ends once the CPU accepts interrupts. */
  get inOvertime(): boolean {
    return this.executor.now >= this.rounds.state.end;
  }

  /** How many steps the CPU may take before `goesOn` must be asked again. */
  get stepsAllowed(): number {
    const { check } = this.idleDetector;
    if (check) return check.stepsToGo;
    const { end, overtime } = this.rounds.state;
    const { now } = this.executor;
    return (now >= end ? end + overtime : end) - now;
  }

  /** Wakes the CPUs that have something to do again, and gives each a place in a new round. */
  beginRound(): void {
    const { rounds } = this;
    for (const cpu of this.cpus) {
      if (cpu.activity === 'running') continue;
      if (this.takesInterrupt(cpu)) rounds.shorten();
      const expired =
        cpu.activity === 'waiting' && this.idleDetector.hasExpired(cpu, rounds.state.end);
      if (expired || this.hasWork(cpu)) cpu.activity = 'running';
    }
    this.jitter?.roundBegins(rounds.state.end);
    rounds.begin();
  }

  /** Begins the next turn of the round. False if there is none. */
  beginNext(): boolean {
    const { state } = this.rounds;
    while (state.queue.length > 0) {
      const cpu = this.cpus[state.queue[0]];
      // A CPU stays at the head of the queue until it has used up the round or has nothing to do.
      if (cpu.clock < state.end && (this.isRunning(cpu) || this.takesInterrupt(cpu))) {
        this.begin(cpu);
        return true;
      }
      state.queue = state.queue.slice(1);
    }
    return false;
  }

  /** Asked between steps. It ends the turn, and gives false, if the CPU is to take no more. */
  goesOn(interruptPending: boolean): boolean {
    const { executor, idleDetector, current: cpu } = this;
    const { end, overtime } = this.rounds.state;
    const { now, acceptsInterrupts } = executor;
    if (acceptsInterrupts) {
      if (cpu.activity === 'halted' && interruptPending) cpu.activity = 'running';
      if (cpu.activity === 'running' && !interruptPending) idleDetector.examineIfSuspected();
    }
    this.jitter?.decide(cpu);
    const timeIsUp = now >= (acceptsInterrupts ? end : end + overtime);
    const mustGoOn = idleDetector.check !== undefined || this.jitter?.atPoint;
    if (this.isRunning(cpu) && (!timeIsUp || mustGoOn)) return true;
    cpu.clock = now;
    this.inTurn = false;
    idleDetector.turnEnded();
    return false;
  }

  /** Sees to it that a CPU soon gets the chance to take an interrupt. */
  interruptRaised(index: number): void {
    if (index === this.executor.index) this.executor.cutShort();
    else if (this.inTurn) this.rounds.shorten();
  }

  private begin(cpu: VirtualCpu): void {
    const { executor, rounds } = this;
    cpu.replace(this.current);
    executor.setClock(Math.max(cpu.clock, rounds.state.start));
    executor.turnBegan();
    this.inTurn = true;
    if (!this.isRunning(cpu)) rounds.shorten();
    cpu.activity = 'running';
    this.jitter?.release(cpu);
    if (!this.takesInterrupt(cpu)) this.idleDetector.turnBegan();
  }

  private isRunning(cpu: VirtualCpu): boolean {
    return cpu.activity === 'running' && !this.jitter?.isStalled(cpu);
  }

  private takesInterrupt(cpu: VirtualCpu): boolean {
    return cpu.interruptsEnabled && this.board.hasInterrupt(cpu.index);
  }

  private hasWork(cpu: VirtualCpu): boolean {
    switch (cpu.activity) {
      case 'running':
        return true;
      case 'unstarted':
        return false;
      case 'halted':
        return this.takesInterrupt(cpu);
      case 'waiting':
        return this.takesInterrupt(cpu) || this.idleDetector.inputsChanged(cpu, !this.inTurn);
    }
  }
}

import type { Executor } from '../executor';
import type { VirtualCpu } from '../virtual-cpu';
import { IdleHistory } from './idle-history';
import type { IdleCheck, IdleLoop } from './idle-loop';

export interface SavedIdleDetector {
  readonly check: IdleCheck | undefined;
  readonly histories: readonly IdleHistory[];
}

/**
 * Finds CPUs that are in an idle loop. A CPU that comes back to the same state, with all that it
 * read unchanged, would do the same again. So it is parked: its activity becomes `waiting`, and it
 * gets no turns until an interrupt comes or something that it read changes. To the guest that is
 * just a slow CPU, so a wrong guess costs time and nothing else.
 */
export class IdleDetector {
  /**
   * The check that is under way on the running CPU. The CPU's turn lasts until it has a verdict.
   */
  check: IdleCheck | undefined = undefined;
  private histories: readonly IdleHistory[];
  /** For each parked CPU, the last position between turns at which its inputs were unchanged. */
  private readonly inputsHeldAt: number[] = [];

  constructor(
    private readonly executor: Executor,
    private readonly cpus: readonly VirtualCpu[],
  ) {
    this.histories = cpus.map(() => new IdleHistory());
  }

  /** Whether the run must pause when the running CPU enables interrupts. */
  get needsAttention(): boolean {
    return this.history.suspected || this.check !== undefined;
  }

  private get history(): IdleHistory {
    return this.histories[this.executor.index];
  }

  /** A turn has begun, and not with an interrupt. */
  turnBegan(): void {
    const { executor, history } = this;
    // A CPU that has kept interrupts off since it was suspected may never turn them on.
    if (history.suspected && !executor.acceptsInterrupts) this.examineIfSuspected();
    else history.suspected ||= history.isWorthChecking(executor);
  }

  turnEnded(): void {
    this.check = undefined;
  }

  /** Parks the running CPU if it is in a known idle loop, or else begins a check. */
  examineIfSuspected(): void {
    const { history } = this;
    if (!history.suspected) return;
    const found = history.examine(this.executor);
    if ('update' in found) this.check = found;
    else this.park(found);
  }

  /** If the running CPU is in a known idle loop, the handler will most likely return it there. */
  beforeInterrupt(): void {
    const { history } = this;
    history.suspected = !this.check && history.find(this.executor) !== undefined;
  }

  stepsTaken(steps: number): void {
    const verdict = this.check?.update(steps);
    if (verdict === undefined) return;
    if (verdict === 'busy') this.history.foundBusy(this.executor.now);
    else this.park(verdict);
    this.check = undefined;
  }

  /** Whether a parked CPU's loop is due to be checked again. */
  hasExpired(cpu: VirtualCpu, now: number): boolean {
    return this.histories[cpu.index].latestLoop.expiry <= now;
  }

  /** Whether something that a parked CPU's loop reads has changed. */
  inputsChanged({ index }: VirtualCpu, betweenTurns: boolean): boolean {
    const { position, mmu } = this.executor;
    // Between turns, memory cannot have changed unless the position has.
    if (betweenTurns && this.inputsHeldAt[index] === position) return false;
    if (!mmu.ram.holds(this.histories[index].latestLoop.inputs)) return true;
    if (betweenTurns) this.inputsHeldAt[index] = position;
    return false;
  }

  /** The guest has been changed from outside, so no loop can be trusted to be idle. */
  wakeAll(): void {
    this.check = undefined;
    for (const history of this.histories) history.forgetLoops();
    for (const cpu of this.cpus) if (cpu.activity === 'waiting') cpu.activity = 'running';
  }

  save(): SavedIdleDetector {
    return { check: this.check?.clone(), histories: this.histories.map((each) => each.clone()) };
  }

  restore({ check, histories }: SavedIdleDetector): void {
    this.check = check?.clone();
    this.histories = histories.map((each) => each.clone());
    this.inputsHeldAt.length = 0;
  }

  private park(loop: IdleLoop): void {
    const { index, now, position } = this.executor;
    this.history.foundIdle(loop, now);
    this.cpus[index].activity = 'waiting';
    this.inputsHeldAt[index] = position;
  }
}

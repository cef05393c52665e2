import type { Cpu } from '../../../emulator';
import {
  findPriority,
  type Guest,
  innermostTrap,
  isCreatingProcess,
  isTimerInterrupt,
  type Process,
  type ProcessTable,
  schedulingStateOf,
  watchScheduling,
} from '../../guest';
import type { RunEvents } from '../../recording';
import { UserError } from '../../user-error';
import { ChangeLog } from './change-log';
import type { Change, Schedule, Times, TracedProcess, TurnEnd } from './model';
import { TickClock } from './tick-clock';

/**
 * Records every change of every process's state and priority, by watching the kernel write them.
 * It needs nothing of a kernel but its process table, and the guest cannot tell that it is there.
 */
export class ScheduleTrace {
  readonly log: ChangeLog;
  readonly table: ProcessTable;
  private readonly clock: TickClock;
  /** The name of the member of `struct proc` that holds it. */
  private readonly priority?: string;
  private readonly processes = new Map<number, TracedProcess>();
  /** For each slot of the table, the latest change of the live process in it. */
  private slots: (Change | undefined)[] = [];
  /** By pid, the position of the birth of each process that still has its first priority. */
  private readonly births = new Map<number, number>();

  /** Make it before the machine runs. Fails for a kernel whose process table is not recognised. */
  constructor(
    private readonly guest: Guest,
    private readonly events: RunEvents,
    capacity?: number,
  ) {
    if (!guest.processes) {
      throw new UserError(`This kernel's scheduling cannot be followed: ${guest.whyUnrecognised}.`);
    }
    this.log = new ChangeLog(capacity);
    this.table = guest.processes;
    this.clock = new TickClock(guest, events);
    this.priority = findPriority(this.table)?.name;
    watchScheduling(guest, this.table, events, (slot, cpu) => this.record(slot, cpu));
    events.onFutureDropped(({ position }) => this.cutAt(position));
    events.onEdit(() => this.recordAll());
  }

  /** In ticks. */
  get now(): number {
    return this.clock.now;
  }

  priorityOf(process: Process): number | undefined {
    const value = this.priority === undefined ? undefined : process.field(this.priority);
    return value === undefined ? undefined : value | 0;
  }

  /** By pid, as they stand at the moment that the machine is at. */
  times(): Map<number, Times> {
    return this.log.timesAt(this.guest.machine.position, this.now);
  }

  /** What has been recorded, from the change with this index on. */
  schedule(from = 0): Schedule {
    const { machine } = this.guest;
    // `exec` renames a process without changing its state.
    if (!this.events.inThePast) this.table.all().forEach((each) => this.rename(each));
    const changes = this.log.readFrom(from);
    const pids = new Set([...changes, ...this.slots].map((change) => change?.pid));
    return {
      cpus: machine.cpus.length,
      start: this.log.start,
      end: Math.max(this.now, this.log.changes.at(-1)?.at ?? 0),
      processes: [...this.processes.values()].filter(({ pid }) => pids.has(pid)),
      changes,
    };
  }

  private cutAt(position: number): void {
    this.log.cut(position);
    const latest = new Map(this.log.changes.map((change) => [change.pid, change]));
    this.slots = Array.from({ length: this.table.layout.processes.length }, (_, slot) => {
      const change = latest.get(this.table.inSlot(slot).pid);
      return change?.state === 'exited' ? undefined : change;
    });
    this.recordAll();
  }

  /** Records whatever the table says and the log does not. */
  private recordAll(): void {
    // Until the first process is ready, the table may hold anything.
    if (this.log.changes.length === 0) return;
    for (let slot = 0; slot < this.table.layout.processes.length; slot++) {
      this.record(slot, this.guest.machine.currentCpu);
    }
  }

  private record(slot: number, cpu: Cpu): void {
    const process = this.table.inSlot(slot);
    const before = this.slots[slot];
    const state = schedulingStateOf(process);
    const dead = state === 'exited';
    const priority = dead ? before?.priority : this.priorityOf(process);
    if (!state || (dead && !before)) return;
    if (state === before?.state && priority === before.priority) return;
    if (state === before?.state && this.isBeingCreated(before.pid, cpu)) {
      this.log.correctPriority(before.pid, this.births.get(before.pid)!, priority);
      this.slots[slot] = { ...before, priority };
      return;
    }

    const wasRunning = before?.state === 'running';
    const change: Change = {
      pid: before?.pid ?? process.pid,
      state,
      // The CPUs' clocks are a little apart, but no process may go back in time.
      at: Math.max(this.clock.now, before?.at ?? 0),
      position: this.guest.machine.position,
      cpu: wasRunning ? before.cpu : cpu.index,
      priority,
      ends: wasRunning && state !== 'running' ? this.whyTurnEnded(state, cpu) : undefined,
    };
    this.slots[slot] = dead ? undefined : change;
    this.log.add(change);
    if (change.ends) this.rename(process);
    if (dead || priority !== before?.priority) this.births.delete(change.pid);
    if (before) return;
    this.births.set(change.pid, change.position);
    const parent = this.table.at(process.field('parent') ?? 0)?.pid;
    this.processes.set(change.pid, { pid: change.pid, name: process.name, parent });
  }

  /**
   * Some kernels make a process ready first, and give it its priority a few lines later. What the
   * slot held until then was never a priority of this process.
   */
  private isBeingCreated(pid: number, cpu: Cpu): boolean {
    const writer = this.guest.threadOn(cpu);
    if (!this.births.has(pid) || writer.process?.pid === pid) return false;
    return isCreatingProcess(this.guest, writer);
  }

  private rename({ pid, name }: Process): void {
    const known = this.processes.get(pid);
    if (known && known.name !== name) this.processes.set(pid, { ...known, name });
  }

  private whyTurnEnded(state: Change['state'], cpu: Cpu): TurnEnd {
    if (state !== 'ready') return state === 'sleeping' ? 'sleep' : 'exit';
    const trap = innermostTrap(this.guest, this.guest.threadOn(cpu));
    if (trap?.kind === 'system call') return 'yield';
    return isTimerInterrupt(trap) ? 'quantum' : 'preempted';
  }
}

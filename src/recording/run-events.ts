import type {
  Breakpoint,
  Cpu,
  Hooks,
  StackWatch,
  StaleAccess,
  TlbPrecision,
  TraceBatch,
  TraceOptions,
  Trap,
  Unsubscribe,
  Watchpoint,
} from '../../emulator';
import type { GuestConsole } from '../console';
import { type RunMoment, Phase, type Present } from './present';

/**
 * What an analysis subscribes to: the machine's hooks, the console's lines, and changes to the run
 * itself. Each event is heard once, in order, however often its part of the run is replayed.
 */
export interface RunEvents extends Hooks {
  /** When the event being heard happened. Keep it with a result, to compare with `end` below. */
  readonly moment: RunMoment;
  /** The machine is at an earlier moment than the events heard so far describe. */
  readonly inThePast: boolean;
  onLine(listener: (line: string) => void): Unsubscribe;
  /** What was heard after `end`, where the machine now is, is no longer part of the run. */
  onFutureDropped(listener: (end: RunMoment) => void): Unsubscribe;
  /** The user has changed memory or a register, which no hook reports. */
  onEdit(listener: () => void): Unsubscribe;
}

/** Passes the machine's events on to subscribers, leaving out those that they have had. */
export class EventFeed implements RunEvents {
  private phase = Phase.BetweenSteps;
  private readonly subscriptions = new Set<Unsubscribe>();
  private readonly dropListeners = new Set<(end: RunMoment) => void>();
  private readonly editListeners = new Set<() => void>();

  constructor(
    private readonly hooks: Hooks,
    private readonly console: GuestConsole,
    private readonly present: Present,
    /** A feed for one replay has subscribers to whom all of it is new. */
    private readonly audience: 'whole run' | 'one replay',
  ) {}

  get moment(): RunMoment {
    return this.present.momentOf(this.phase);
  }

  get inThePast(): boolean {
    return this.audience === 'whole run' && this.present.inThePast;
  }

  addBreakpoint(breakpoint: Breakpoint): Unsubscribe {
    const onHit = (cpu: Cpu): boolean => this.admits(Phase.Breakpoints) && breakpoint.onHit(cpu);
    return this.keep(this.hooks.addBreakpoint({ ...breakpoint, onHit }));
  }

  addWatchpoint(watchpoint: Watchpoint): Unsubscribe {
    const onHit: Watchpoint['onHit'] = (cpu, access) =>
      this.admits(Phase.BetweenSteps) && watchpoint.onHit(cpu, access);
    return this.keep(this.hooks.addWatchpoint({ ...watchpoint, onHit }));
  }

  onTrap(listener: (cpu: Cpu, trap: Trap) => void): Unsubscribe {
    return this.keep(this.hooks.onTrap(this.filtered(Phase.BetweenSteps, listener)));
  }

  onException(listener: (cpu: Cpu, trap: Trap) => void): Unsubscribe {
    return this.keep(this.hooks.onException(this.filtered(Phase.BetweenSteps, listener)));
  }

  onStaleAccess(listener: (access: StaleAccess) => void, precision: TlbPrecision): Unsubscribe {
    const filtered = this.filtered(Phase.BetweenSteps, listener);
    return this.keep(this.hooks.onStaleAccess(filtered, precision));
  }

  watchStacks(watch: StackWatch): Unsubscribe {
    const onOverflow = this.filtered(Phase.BetweenSteps, watch.onOverflow);
    return this.keep(this.hooks.watchStacks({ ...watch, onOverflow }));
  }

  onRound(listener: () => void): Unsubscribe {
    return this.keep(this.hooks.onRound(this.filtered(Phase.BetweenSteps, listener)));
  }

  onSerialOutput(listener: (byte: number) => void): Unsubscribe {
    return this.keep(this.hooks.onSerialOutput(this.filtered(Phase.InStep, listener)));
  }

  onDiskWrite(listener: (disk: number, sector: number) => void): Unsubscribe {
    return this.keep(this.hooks.onDiskWrite(this.filtered(Phase.InStep, listener)));
  }

  onTrace(listener: (batch: TraceBatch) => void, options: TraceOptions = {}): Unsubscribe {
    const from = (): number =>
      Math.max(options.from?.() ?? 0, this.inThePast ? this.present.position : 0);
    const onBatch = (batch: TraceBatch): void => {
      this.phase = Phase.BetweenSteps;
      listener(batch);
    };
    return this.keep(this.hooks.onTrace(onBatch, { from }));
  }

  onLine(listener: (line: string) => void): Unsubscribe {
    return this.keep(this.console.onLine(this.filtered(Phase.BetweenSteps, listener)));
  }

  onFutureDropped(listener: (end: RunMoment) => void): Unsubscribe {
    this.dropListeners.add(listener);
    return () => this.dropListeners.delete(listener);
  }

  onEdit(listener: () => void): Unsubscribe {
    this.editListeners.add(listener);
    return () => this.editListeners.delete(listener);
  }

  announceDrop(): void {
    const { here } = this.present;
    for (const listener of this.dropListeners) listener(here);
  }

  announceEdit(): void {
    this.phase = this.present.here.phase;
    for (const listener of this.editListeners) listener();
  }

  /** Takes all its subscribers' hooks off the machine. */
  close(): void {
    for (const unsubscribe of this.subscriptions) unsubscribe();
    this.subscriptions.clear();
  }

  private admits(phase: Phase): boolean {
    this.phase = phase;
    return this.present.isNew(phase) || this.audience === 'one replay';
  }

  private filtered<Args extends unknown[]>(
    phase: Phase,
    listener: (...args: Args) => void,
  ): (...args: Args) => void {
    return (...args) => {
      if (this.admits(phase)) listener(...args);
    };
  }

  private keep(unsubscribe: Unsubscribe): Unsubscribe {
    this.subscriptions.add(unsubscribe);
    return () => {
      if (this.subscriptions.delete(unsubscribe)) unsubscribe();
    };
  }
}

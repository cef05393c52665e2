import type { StaleAccess, TlbPrecision } from '../../kernel-checks';
import { Listeners } from '../../listeners';
import type { Unsubscribe } from '../../machine';
import type { Executor } from '../executor';

/** Keeps the stale accesses of a step until it is complete. */
export class StaleAccessListeners {
  private readonly listeners = new Listeners<[StaleAccess]>();
  private readonly precisions = new Map<Unsubscribe, TlbPrecision>();
  private readonly unreported: StaleAccess[] = [];

  constructor(private readonly executor: Executor) {
    executor.mmu.staleAccesses.onAccess = (access) => {
      if (this.listeners.isEmpty) return;
      this.unreported.push({ ...access, cpu: executor.index, position: executor.position });
      executor.cutShort();
    };
  }

  add(listener: (access: StaleAccess) => void, precision: TlbPrecision): Unsubscribe {
    const { precisions } = this;
    const { staleAccesses } = this.executor.mmu;
    const remove = this.listeners.add(listener);
    staleAccesses.follow([...precisions.set(remove, precision).values()]);
    return () => {
      remove();
      precisions.delete(remove);
      staleAccesses.follow([...precisions.values()]);
    };
  }

  report(): void {
    for (let access; (access = this.unreported.shift());) this.listeners.emit(access);
  }

  forget(): void {
    this.unreported.length = 0;
  }
}

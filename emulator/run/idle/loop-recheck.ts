import { keepShape } from '../../keep-shape';
import type { Executor } from '../executor';
import {
  IDLE_LOOP_LIFETIME,
  type IdleCheck,
  type IdleLoop,
  type IdleVerdict,
  isAtStartOf,
} from './idle-loop';

/**
 * Runs one iteration of an idle loop that has expired, to see that it still ends where it began.
 * It watches no accesses, so it runs at full speed and is far cheaper than a new `LoopSearch`.
 */
export class LoopRecheck implements IdleCheck {
  readonly stopAddress = undefined;
  readonly journal = undefined;

  constructor(
    private readonly executor: Executor,
    private readonly loop: IdleLoop,
    public stepsToGo = loop.steps,
  ) {
    keepShape(this);
  }

  update(steps: number): IdleVerdict {
    const { executor, loop } = this;
    if ((this.stepsToGo -= steps) > 0) return undefined;
    if (!isAtStartOf(loop, executor)) return 'busy';
    return { ...loop, expiry: executor.now + IDLE_LOOP_LIFETIME, renewals: loop.renewals + 1 };
  }

  clone(): LoopRecheck {
    return new LoopRecheck(this.executor, this.loop, this.stepsToGo);
  }
}

import type { Executor } from '../x86/cpu/executor';
import { keepShape } from '../keep-shape';
import { type Circle, CIRCLE_LIFETIME, type Follower, isAtStartOf } from './circle';

/** Takes a CPU once round a circle that has expired, at full speed, to see that it still closes. */
export class Lap implements Follower {
  readonly stopAddress = undefined;
  readonly journal = undefined;

  constructor(
    private readonly executor: Executor,
    private readonly circle: Circle,
    public stepsToGo = circle.steps,
  ) {
    keepShape(this);
  }

  judge(steps: number): Circle | 'busy' | undefined {
    const { executor, circle } = this;
    if ((this.stepsToGo -= steps) > 0) return undefined;
    if (!isAtStartOf(circle, executor)) return 'busy';
    return { ...circle, until: executor.now + CIRCLE_LIFETIME, renewals: circle.renewals + 1 };
  }

  clone(): Lap {
    return new Lap(this.executor, this.circle, this.stepsToGo);
  }
}

import type { Core } from '../cpu/core';
import { keepShape } from '../keep-shape';
import { type Circle, CIRCLE_LIFETIME, type Follower, isAtStartOf } from './circle';

/** Takes a CPU once round a circle that has expired, at full speed, to see that it still closes. */
export class Lap implements Follower {
  readonly landmark = undefined;
  readonly journal = undefined;

  constructor(
    private readonly core: Core,
    private readonly circle: Circle,
    public stepsToGo = circle.steps,
  ) {
    keepShape(this);
  }

  judge(steps: number): Circle | 'busy' | undefined {
    const { core, circle } = this;
    if ((this.stepsToGo -= steps) > 0) return undefined;
    if (!isAtStartOf(circle, core)) return 'busy';
    return { ...circle, until: core.now + CIRCLE_LIFETIME, renewals: circle.renewals + 1 };
  }

  clone(): Lap {
    return new Lap(this.core, this.circle, this.stepsToGo);
  }
}

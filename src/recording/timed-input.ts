import type { Runtime } from '.';
import type { Arguments } from '../debug-adapter/arguments';

/** Text that was typed at a known moment of a run. Typed then again, it makes the same run. */
export interface TimedInput {
  /** `machine.now`, at the end of a round. */
  readonly time: number;
  readonly text: string;
}

export function readTimedInput(args: Arguments): TimedInput[] {
  return args.objects('input').map((each) => ({
    time: each.integer('time', { max: Number.MAX_SAFE_INTEGER }),
    text: each.string('text'),
  }));
}

/** Call it before the machine runs. Each text is typed once: a replay finds it in the input log. */
export function scheduleInput(runtime: Runtime, input: readonly TimedInput[]): void {
  const { machine } = runtime;
  const waiting = [...input];
  if (waiting.length === 0) return;
  machine.hooks.onRound(() => {
    while (waiting.length > 0 && waiting[0].time <= machine.now) {
      runtime.type(waiting.shift()!.text);
    }
  });
}

import type { Recording } from './recording';

/** Text that was typed at a known moment of a run. Typed then again, it makes the same run. */
export interface TimedInput {
  /** `machine.now`, at the end of a round. */
  readonly time: number;
  readonly text: string;
}

/** Call it before the machine runs. Each text is typed once: a replay finds it in the input log. */
export function scheduleInput(recording: Recording, input: readonly TimedInput[]): void {
  const { machine } = recording;
  const waiting = [...input];
  if (waiting.length === 0) return;
  recording.events.onRound(() => {
    while (waiting.length > 0 && waiting[0].time <= machine.now) {
      recording.type(waiting.shift()!.text);
    }
  });
}

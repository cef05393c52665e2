import type { Cpu } from '../../emulator';
import type { RunEvents } from './run-events';

/** Positions. A step is in the stretch if it is taken from `from` or later, and reaches no further than `to`. */
export interface Stretch {
  readonly from?: number;
  readonly to?: number;
}

/** A visit to the run so far. Whatever it does, the machine is put back afterwards. */
export interface Past {
  /** The earliest position that can be reached. */
  readonly start: number;
  /** The position at which the visit began. */
  readonly end: number;
  /** Goes to a position. Going forward is cheapest, so visit several in order. */
  seek(position: number): Promise<void>;
  /** Runs on until this CPU has taken one step. False if the end comes first. */
  step(cpu: Cpu): boolean;
  /** Makes it quick to come back to where the machine is. Not for use inside a hook. */
  bookmark(): void;
  /** Goes back to the very moment at which the visit began. */
  returnToEnd(): void;
  /**
   * Runs a stretch again, and stays at its end, or where `until` held. `subscribe` is called with
   * the machine at its start, and the subscriptions end with it.
   */
  replay(
    stretch: Stretch,
    subscribe: (events: RunEvents) => void,
    until?: () => boolean,
  ): Promise<void>;
  /**
   * The last thing that hooks find in a stretch. It replays ever earlier parts, and so is quick if
   * that is near the end. `subscribe` is called for each part.
   */
  findLast<T>(
    stretch: Stretch,
    subscribe: (events: RunEvents, found: (item: T) => void) => void,
  ): Promise<T | undefined>;
}

/** What a detector supplies, and what it is given. */

import type { Crash, Guest } from '../../guest';
import type { Past, RunEvents } from '../../recording';
import type { Finding, FindingKind } from './finding';

/**
 * After a failure, this many steps before it are replayed under the costly detectors. It is a count
 * and not a time, so that the report is the same on every host.
 */
export const REPLAYED_STEPS = 100_000_000;

/** A look into the run so far. The machine starts where the run was stopped, and may be left anywhere. */
export interface Inquiry {
  readonly guest: Guest;
  readonly past: Past;
}

/** Cheap to raise from inside a hook. Stacks and names are worked out later, in `explain`. */
export interface Suspicion {
  /** A suspicion is dropped if one with its key has already become a finding. */
  readonly key: string;
  /** Gives nothing if a closer look clears it. */
  explain(inquiry: Inquiry): Promise<Finding | undefined>;
}

/** A detector's view of a stretch of the run. */
export interface Watch {
  readonly guest: Guest;
  readonly events: RunEvents;
  suspect(suspicion: Suspicion): void;
  /** Says that the run is proven unable to go on, whatever is typed. It is then diagnosed. */
  reportStuck(): void;
  /** Says that this tree is too unlike xv6. The reason completes "It is off, because". */
  switchOff(reason: string): void;
}

export interface Inspector {
  /** Called at the end of the stretch, with the machine there, for what only the end can show. */
  finish?(): void;
}

/** How a run went wrong. The machine is at that moment when `diagnose` is called. */
export type RunFailure =
  | { readonly kind: 'crash'; readonly crash: Crash }
  | { readonly kind: 'stuck' }
  /** The user's patience ran out, and nothing is proven. */
  | { readonly kind: 'timeout' };

/**
 * Looks for some kinds of mistake, in up to three ways. When the user types or edits in the past,
 * or edits at all, its subscriptions are ended and it is started afresh from there. So it must be
 * able to start at any moment of a run, and must not keep state between starts.
 */
export interface Detector {
  readonly kinds: readonly FindingKind[];
  /** Follows every run, so it must cost next to nothing, and read no DWARF until it has a reason. */
  watch?(watch: Watch): void;
  /** Is costly. It follows a run under `--sanitize`, or a replay of the last stretch before a failure. */
  inspect?(watch: Watch): Inspector | undefined;
  /** Works back from a failure. `known` has what detectors before this one have made of it. */
  diagnose?(failure: RunFailure, inquiry: Inquiry, known: readonly Finding[]): Promise<Finding[]>;
}

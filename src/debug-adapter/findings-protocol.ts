/** The requests behind the Findings view and "Who Wrote This?". */

import type { Destination, FindingList } from './protocol';

/** Each request's arguments, and the body of its response, which follows any stop that it makes. */
export interface FindingRequests {
  'xv6/findings': [object, FindingList];
  /** Replays the whole run under the costly detectors, and then goes on as before. */
  'xv6/checkRun': [object, FindingList & { readonly cancelled: boolean }];
  /**
   * Stops at a moment, such as a finding's place. `asLaunched` says that it is from another run with
   * the same attributes, and so may lie ahead. It is then refused if typing or an edit came before it.
   */
  'xv6/goTo': [Destination & { readonly asLaunched?: boolean }, undefined];
  /** Names a value as `dataBreakpointInfo` does. Stops before its last write, if there is one. */
  'xv6/whoWrote': [
    { readonly name: string; readonly variablesReference?: number; readonly frameId?: number },
    { readonly text: string; readonly moved: boolean; readonly cancelled: boolean },
  ];
  /** Goes back to where the run was before the first `goTo` or `whoWrote` since Continue. */
  'xv6/return': [object, undefined];
}

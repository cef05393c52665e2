/** The requests behind the Processes view and the Timeline. Times are in ticks. */

import type { Schedule, Times } from '../analyses/schedule/model';

export interface ProcessRow extends Times {
  readonly pid: number;
  readonly name: string;
  /** The kernel's own word, such as `RUNNABLE`. */
  readonly state: string;
  readonly threadId: number;
  /** Of one that is running. */
  readonly cpu?: number;
  readonly priority?: number;
  /** Of one that sleeps, as in `ticks` or `0x8df23234 in piperead`. */
  readonly waitsOn?: string;
}

export interface ScheduleCursor {
  readonly edition: string;
  readonly from: number;
}

/** Each request's arguments, and the body of its response. All may be sent while the guest runs. */
export interface ScheduleRequests {
  'xv6/processes': [object, { readonly processes: readonly ProcessRow[]; readonly now: number }];
  /** With the last answer's `next`, gives only what is new, unless it says `reset`. */
  'xv6/schedule': [
    Partial<ScheduleCursor>,
    {
      readonly schedule: Schedule;
      readonly reset: boolean;
      readonly now: number;
      readonly next: ScheduleCursor;
    },
  ];
  /** Goes to a time that the run has been at, and stops there with the reason `goto`. */
  'xv6/travel': [{ readonly at: number; readonly pid?: number }, undefined];
  /** Stops if need be, and announces the stop for this thread, so that an editor shows it. */
  'xv6/showThread': [{ readonly threadId: number }, undefined];
}

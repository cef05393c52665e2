export const ExitStatus = {
  success: 0,
  /** The guest panicked or triple-faulted, or a check failed. */
  failure: 1,
  usage: 2,
  buildFailed: 3,
  /** A fault of ours, as in sysexits.h. */
  internal: 70,
  timedOut: 124,
  interrupted: 130,
} as const;

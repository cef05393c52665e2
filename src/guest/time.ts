/** Guest time is counted in nanoseconds. */
export const MILLISECOND = 1_000_000;
export const SECOND = 1000 * MILLISECOND;
/** The period of xv6's timer. */
export const TICK = 10 * MILLISECOND;

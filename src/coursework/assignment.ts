/** The names and numbers that the assignment sets. */

export const POLICIES = ['DEFAULT', 'FCFS', 'SML', 'DML'] as const;
export type Policy = (typeof POLICIES)[number];

export const QUANTA = 5;
export const MAX_HISTORY = 16;
export const Priority = { low: 1, normal: 2, high: 3 } as const;

/** The kinds of `sanity`'s children, by pid mod 3. */
export const SANITY_KINDS = ['CPU', 'S-CPU', 'IO'] as const;

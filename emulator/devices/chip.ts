/** What the chips have in common. */

/** One interrupt request wire. */
export type IrqLine = (high: boolean) => void;

/** A chip keeps all that can change in `state`, as plain data, so that a copy of it is a save. */
export interface Chip {
  state: unknown;
}

/** Eight-bit registers, which a board reaches through I/O ports or through memory. */
export interface ByteRegisters {
  read(address: number): number;
  write(address: number, value: number): void;
}

/** A chip with something to do at a later time. */
export interface Timer {
  /** Infinity when nothing is due. */
  readonly due: number;
  fire(now: number): void;
}

export interface Clock {
  now(): number;
  /** To be called when a timer's `due` has changed outside `fire`. */
  reschedule(): void;
}

/** A deep copy of numbers, booleans, byte arrays, and arrays and records of those. */
export function copyState<T>(state: T): T {
  if (typeof state !== 'object' || state === null) return state;
  if (state instanceof Uint8Array) return state.slice() as T;
  if (Array.isArray(state)) return state.map(copyState) as T;
  const copy: Record<string, unknown> = {};
  for (const [key, value] of Object.entries(state)) copy[key] = copyState(value);
  return copy as T;
}

export function hex(value: number): string {
  return `0x${(value >>> 0).toString(16)}`;
}

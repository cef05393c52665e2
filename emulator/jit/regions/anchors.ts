/** Which registers are assumed to point into the stack. Each time that proves wrong, one is dropped. */
export const enum Anchoring {
  StackAndFrame,
  Stack,
  None,
}

/**
 * The value that the stack or frame pointer had at some point. All accesses at fixed distances from
 * it share one TLB lookup, made at that point, which for a loop is usually before the loop.
 */
export class Anchor {
  /** The range of distances that is accessed. */
  start = Infinity;
  end = -Infinity;
  /** The emitter notes here the locals that hold its value and the host address of `start`. */
  valueLocal = 0;
  hostLocal = 0;

  constructor(readonly register: number) {}

  get isUsed(): boolean {
    return this.start < this.end;
  }
}

export interface AnchoredAddress {
  readonly anchor: Anchor;
  readonly distance: number;
}

export function isSame(a: AnchoredAddress | undefined, b: AnchoredAddress | undefined): boolean {
  return a?.anchor === b?.anchor && a?.distance === b?.distance;
}

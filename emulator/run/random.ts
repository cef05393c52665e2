/** A generator's whole state, which is saved with whatever holds it. */
export interface RandomState {
  random: number;
}

/** Mixes the bits of a 32-bit integer, and gives it unsigned. */
export function scramble(value: number): number {
  let x = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  x = Math.imul(x ^ (x >>> 13), 0xc2b2ae35);
  return (x ^ (x >>> 16)) >>> 0;
}

/** A counter through an integer hash, so that neighbouring seeds give unrelated runs. */
export function randomBelow(state: RandomState, limit: number): number {
  state.random = (state.random + 0x9e3779b9) | 0;
  return scramble(state.random) % Math.floor(limit);
}

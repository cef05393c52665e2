/** A small seeded generator (SplitMix32), for tests that need many thousands of values quickly. */
export class Random {
  constructor(private state: number) {}

  /** Unsigned. */
  word(): number {
    let x = (this.state = (this.state + 0x9e3779b9) | 0);
    x = Math.imul(x ^ (x >>> 16), 0x21f0aaad);
    x = Math.imul(x ^ (x >>> 15), 0x735a2d97);
    return (x ^ (x >>> 15)) >>> 0;
  }

  below(limit: number): number {
    return this.word() % limit;
  }

  /** Both ends included. */
  between(least: number, most: number): number {
    return least + this.below(most - least + 1);
  }

  oneIn(chances: number): boolean {
    return this.below(chances) === 0;
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)];
  }

  bytes(length: number): number[] {
    return Array.from({ length }, () => this.below(256));
  }
}

/** `EMULATOR_SEED=n npm test` tries the generated tests on other cases than the usual ones. */
export const SEED = Number(process.env.EMULATOR_SEED ?? 1);

export const enum Kind {
  Zero,
  Finite,
  Infinite,
  NaN,
  /** An 80-bit pattern that is no number: its exponent promises a leading one that is not there. */
  Malformed,
}

export const TOP_BIT = 1 << 31;
/** The bit of `high` that makes a NaN quiet. */
export const QUIET_BIT = 1 << 30;

/**
 * A number being worked on, in place, so that arithmetic allocates nothing. A finite one is
 * 1.f × 2^exponent, with its leading one in the top bit of `high`. The words are signed 32 bits.
 */
export class Real {
  kind = Kind.Zero;
  negative = false;
  exponent = 0;
  high = 0;
  low = 0;
  /** The bits below `low`. Its last bit is sticky: it is set if any bit beyond it would be. */
  extra = 0;

  get isSignalling(): boolean {
    return this.kind === Kind.NaN && !(this.high & QUIET_BIT);
  }

  copy(other: Real): this {
    this.kind = other.kind;
    this.negative = other.negative;
    this.exponent = other.exponent;
    this.high = other.high;
    this.low = other.low;
    this.extra = other.extra;
    return this;
  }

  setSpecial(kind: Kind, negative: boolean, high = 0, low = 0): this {
    this.kind = kind;
    this.negative = negative;
    this.exponent = 0;
    this.high = high;
    this.low = low;
    this.extra = 0;
    return this;
  }

  /** `exponent` is the weight of the top bit of `high`, which need not be set. */
  setFinite(negative: boolean, exponent: number, high: number, low: number, extra = 0): this {
    this.negative = negative;
    this.exponent = exponent;
    this.high = high | 0;
    this.low = low | 0;
    this.extra = extra | 0;
    return this.normalise();
  }

  /** Moves the leading one to the top, or finds that there is none. */
  normalise(): this {
    this.kind = Kind.Finite;
    if (this.high < 0) return this;
    if ((this.high | this.low | this.extra) === 0) return this.setSpecial(Kind.Zero, this.negative);
    while (this.high === 0) {
      this.high = this.low;
      this.low = this.extra;
      this.extra = 0;
      this.exponent -= 32;
    }
    const places = Math.clz32(this.high);
    if (places === 0) return this;
    this.high = (this.high << places) | (this.low >>> (32 - places));
    this.low = (this.low << places) | (this.extra >>> (32 - places));
    this.extra <<= places;
    this.exponent -= places;
    return this;
  }

  /** Raises the exponent to match, so that the value stays but for what becomes sticky. */
  shiftRight(places: number): void {
    this.exponent += places;
    let left = Math.min(places, 96);
    for (; left >= 32; left -= 32) {
      this.extra = this.low | (this.extra === 0 ? 0 : 1);
      this.low = this.high;
      this.high = 0;
    }
    if (left === 0) return;
    const sticky = this.extra << (32 - left) === 0 ? 0 : 1;
    this.extra = (this.low << (32 - left)) | (this.extra >>> left) | sticky;
    this.low = (this.high << (32 - left)) | (this.low >>> left);
    this.high = (this.high >>> left) | 0;
  }
}

/** Orders the 64-bit significands alone. */
export function compareSignificands(a: Real, b: Real): number {
  if (a.high !== b.high) return a.high >>> 0 < b.high >>> 0 ? -1 : 1;
  if (a.low !== b.low) return a.low >>> 0 < b.low >>> 0 ? -1 : 1;
  return 0;
}

/** For numbers that are not NaNs. */
export function compareMagnitudes(a: Real, b: Real): number {
  if (a.kind !== b.kind) return a.kind - b.kind;
  return a.exponent - b.exponent || compareSignificands(a, b);
}

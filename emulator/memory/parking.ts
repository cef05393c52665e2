/** This many are enough, since a scheduler goes between a few address spaces again and again. */
const MAX_SPACES = 16;

/** A cache's contents for each address space that has been used since it was last emptied. */
export class Parking<T> {
  private readonly spaces = new Int32Array(MAX_SPACES);
  /** The first few are in use. The others are kept, to save making them anew. */
  private readonly contents: T[];
  private used = 1;
  private currentIndex = 0;

  constructor(
    create: () => T,
    private readonly reset: (contents: T) => void,
  ) {
    this.contents = Array.from({ length: MAX_SPACES }, create);
  }

  get current(): T {
    return this.contents[this.currentIndex];
  }

  /** Returns the contents for the new space, which are empty unless it has been used lately. */
  switchSpace(from: number, to: number): T {
    const { spaces } = this;
    spaces[this.currentIndex] = from;
    let index = 0;
    while (index < this.used && spaces[index] !== to) index++;
    if (index === this.used) {
      index = this.used < MAX_SPACES ? this.used++ : (this.currentIndex + 1) % MAX_SPACES;
      this.reset(this.contents[index]);
    }
    this.currentIndex = index;
    return this.current;
  }

  clear(): T {
    this.used = 1;
    this.currentIndex = 0;
    this.reset(this.current);
    return this.current;
  }
}

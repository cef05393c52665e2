/** A list that keeps only its latest items, and whose end can be moved back and forth. */
export class Recent<T> {
  private readonly items: T[] = [];
  /** For each slot, the index of the item in it. */
  private readonly indices: number[] = [];
  length = 0;

  constructor(private readonly capacity: number) {}

  push(item: T): void {
    const slot = this.length % this.capacity;
    this.items[slot] = item;
    this.indices[slot] = this.length++;
  }

  /** The items from `start` on that are still kept. */
  from(start: number): T[] {
    const kept: T[] = [];
    for (
      let index = Math.max(start, this.length - this.capacity, 0);
      index < this.length;
      index++
    ) {
      const slot = index % this.capacity;
      if (this.indices[slot] === index) kept.push(this.items[slot]);
    }
    return kept;
  }
}

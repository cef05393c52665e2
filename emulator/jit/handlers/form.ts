type Property<I> = (instruction: I) => number | boolean;

/**
 * The instructions that can share a handler. A handler is made from one example, and serves all
 * those with the same description and signature that agree with it on whatever was read from it.
 */
export class HandlerForm<I> {
  /** The handler's index in the table of code, or 0 if the form cannot have one. */
  handler = 0;
  private readonly properties: Property<I>[] = [];

  constructor(readonly example: I) {}

  /** Reads a property of the example, and narrows the form to the instructions that share it. */
  read<T extends number | boolean>(property: (instruction: I) => T): T {
    this.properties.push(property);
    return property(this.example);
  }

  includes(instruction: I): boolean {
    for (const property of this.properties)
      if (property(instruction) !== property(this.example)) return false;
    return true;
  }
}

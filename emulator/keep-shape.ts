const specimens = new Map<unknown, object>();

/**
 * For the constructor of a class whose objects are all short-lived. V8 forgets an object's shape
 * when a full collection finds none that has it, and throws away all code that was optimised for
 * it. The latest is kept rather than the first, since it may hold on to its machine.
 */
export function keepShape(object: object): void {
  specimens.set(object.constructor, object);
}

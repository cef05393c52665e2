/** The rows of the Variables view, as lists whose values are worked out only when asked for. */

import type { FrameScope } from '../guest';
import type { Format, Value } from '../symbols';
import { UserError } from '../user-error';

/** Clients page through longer arrays. One that asks for all gets this many. */
const MAX_CHILDREN = 10_000;

export interface Child {
  readonly name: string;
  /** C that gives the value, for Add to Watch. */
  readonly expression?: string;
  readonly value: () => Value;
  readonly format?: Format;
}

/** A row that can be opened: a scope, a struct, an array or a pointer. */
export interface Container {
  readonly scope: FrameScope;
  readonly count: number;
  readonly indexed?: boolean;
  readonly format?: Format;
  child(index: number): Child;
}

export function listOf(scope: FrameScope, children: readonly Child[]): Container {
  return { scope, count: children.length, child: (index) => children[index] };
}

export function childrenOf(container: Container, start = 0, count = 0): Child[] {
  const length = Math.min(container.count - start, count || Infinity, MAX_CHILDREN);
  return Array.from({ length }, (_, index) => container.child(start + index));
}

export function childNamed(container: Container, name: string): Child {
  const index = Number(/^\[(\d+)\]$/.exec(name)?.[1]);
  const child = container.indexed
    ? childrenOf(container, index, 1).at(0)
    : childrenOf(container).find((each) => each.name === name);
  if (!child) throw new UserError(`There is no variable "${name}" here.`);
  return child;
}

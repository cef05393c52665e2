import type { AccessSize } from '../../../memory/layout';
import { keepShape } from '../../../keep-shape';
import { truncate } from '../bits';
import type { Value32 } from '../../../jit/builder';
import type { X86Builder } from '../builder';
import { fault, Vector } from '../fault';
import { writeRegister } from '../semantics/operands';
import { Segment, Word } from '../state';
import { SegmentAttribute, type Descriptor, expandsDown } from './descriptors';
import { withinLimit } from './segments';

export function stackSizeOf({ attributes }: Descriptor): 2 | 4 {
  return attributes & SegmentAttribute.Big ? 4 : 2;
}

/** Pushes and pops that move ESP only on `commit`, so that a fault half way leaves it alone. */
export class StackCursor {
  private readonly width: 2 | 4;

  /** By default, on the current stack. */
  constructor(
    private readonly b: X86Builder,
    private pointer = b.get(Word.Esp),
    private readonly innerStack?: Descriptor,
  ) {
    this.width = innerStack ? stackSizeOf(innerStack) : b.stackSize;
    keepShape(this);
  }

  push(size: AccessSize, value: Value32): void {
    const { b, innerStack } = this;
    this.skip(-size);
    const offset = truncate(b, this.pointer, this.width);
    if (!innerStack) return b.store(Segment.Ss, offset, size, value);
    const { base, limit, attributes } = innerStack;
    const isLimited = limit !== -1 || expandsDown(attributes);
    if (isLimited && !withinLimit(limit, attributes, b.known(offset), size))
      throw fault(Vector.StackFault);
    b.storeAsKernel(b.add(base, offset), size, value);
  }

  pop(size: AccessSize): Value32 {
    const value = this.b.load(Segment.Ss, truncate(this.b, this.pointer, this.width), size);
    this.skip(size);
    return value;
  }

  skip(bytes: number): void {
    this.pointer = this.b.add(this.pointer, bytes);
  }

  commit(): void {
    writeRegister(this.b, Word.Esp, this.width, this.pointer);
  }
}

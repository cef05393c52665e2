import type { AccessSize } from '../../board-contract';
import type { Core } from '../core';
import { fault, Vector } from '../fault';
import { Segment, SegmentField, segmentWord, Word } from '../state';
import { Attribute } from './descriptors';
import { withinLimit } from './segments';

/** Pushes and pops that move ESP only on `commit`, so that a fault half way leaves it alone. */
export class StackCursor {
  private readonly mask: number;

  constructor(
    private readonly core: Core,
    private readonly base: number,
    private readonly limit: number,
    private readonly attributes: number,
    private pointer: number,
    private readonly user: boolean,
  ) {
    this.mask = attributes & Attribute.Big ? -1 : 0xffff;
  }

  static current(core: Core): StackCursor {
    const { state } = core;
    const at = segmentWord(Segment.Ss, SegmentField.Selector);
    return new StackCursor(
      core,
      state[at + SegmentField.Base],
      state[at + SegmentField.Limit],
      state[at + SegmentField.Attributes],
      state[Word.Esp],
      core.user,
    );
  }

  push(size: AccessSize, value: number): void {
    this.skip(-size);
    this.core.mmu.write(this.top(size), size, value, this.user);
  }

  pop(size: AccessSize): number {
    const value = this.core.mmu.read(this.top(size), size, this.user);
    this.skip(size);
    return value;
  }

  skip(bytes: number): void {
    this.pointer = (this.pointer & ~this.mask) | ((this.pointer + bytes) & this.mask);
  }

  commit(): void {
    this.core.state[Word.Esp] = this.pointer;
  }

  private top(size: AccessSize): number {
    const offset = this.pointer & this.mask;
    if (!withinLimit(this.limit, this.attributes, offset, size)) throw fault(Vector.StackFault);
    return (this.base + offset) | 0;
  }
}

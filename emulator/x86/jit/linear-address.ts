import { not } from '../cpu/bits';
import type { X86Builder } from '../cpu/builder';
import { Vector } from '../cpu/fault';
import { Segment, SegmentField, segmentWord } from '../cpu/state';
import type { Term } from '../../jit/expressions';

/** DS, SS and ES are flat wherever WebAssembly runs. The others' limits must be checked. */
export function linearAddress(
  b: X86Builder,
  segment: Segment,
  offset: Term,
  room: SegmentField,
): Term {
  if (segment === Segment.Ds || segment === Segment.Ss || segment === Segment.Es) return offset;
  b.faultIf(not(b, b.below(offset, b.get(segmentWord(segment, room)))), Vector.GeneralProtection);
  return b.add(b.get(segmentWord(segment, SegmentField.Base)), offset) as Term;
}

import { not } from '../x86/cpu/bits';
import type { Builder } from '../x86/cpu/builder';
import { Vector } from '../x86/cpu/fault';
import { Segment, SegmentField, segmentWord } from '../x86/cpu/state';
import type { Term } from './expressions';

/** DS, SS and ES are flat wherever WebAssembly runs. The others' limits must be checked. */
export function linearAddress(
  b: Builder,
  segment: Segment,
  offset: Term,
  room: SegmentField,
): Term {
  if (segment === Segment.Ds || segment === Segment.Ss || segment === Segment.Es) return offset;
  b.faultIf(not(b, b.below(offset, b.get(segmentWord(segment, room)))), Vector.GeneralProtection);
  return b.add(b.get(segmentWord(segment, SegmentField.Base)), offset) as Term;
}

import type { Term } from '../../jit/terms';
import { not } from '../cpu/bits';
import type { X86Builder } from '../cpu/builder';
import { Vector } from '../cpu/fault';
import { Segment, SegmentField, segmentWord } from '../cpu/state';

/** DS, SS and ES are flat wherever WebAssembly runs. The others' limits must be checked. */
export function linearAddress(b: X86Builder, segment: Segment, offset: Term, write: boolean): Term {
  if (segment === Segment.Ds || segment === Segment.Ss || segment === Segment.Es) return offset;
  const room = b.get(segmentWord(segment, write ? SegmentField.WriteRoom : SegmentField.ReadRoom));
  b.faultIf(not(b, b.below(offset, room)), Vector.GeneralProtection);
  return b.add(b.get(segmentWord(segment, SegmentField.Base)), offset) as Term;
}

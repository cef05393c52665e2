import { CpuState } from '../../memory/layout';
import { Cr0, Flag, Segment, SegmentField, segmentWord, Word } from './state';
import { debugWord } from './system/control-registers';
import { SegmentAttribute } from './system/descriptors';
import { segmentFields } from './system/segments';

const REAL_MODE_LIMIT = 0xffff;

/** Puts a CPU in real mode at `selector:eip`, with nothing else set up. */
export function resetCpu(state: Int32Array, selector: number, eip: number): void {
  state.fill(0, 0, CpuState.Words);
  for (let segment = Segment.Es; segment <= Segment.Gs; segment++) {
    const value = segment === Segment.Cs ? selector : 0;
    state.set(
      segmentFields(value, value << 4, REAL_MODE_LIMIT, SegmentAttribute.RealMode),
      segmentWord(segment, SegmentField.Selector),
    );
  }
  state[Word.UnflatSegments] = (1 << Segment.Fs) - 1;
  state[Word.Eip] = eip;
  state[Word.Flags] = Flag.AlwaysSet;
  state[Word.Cr0] = Cr0.ExtensionType;
  state[Word.GdtLimit] = state[Word.IdtLimit] = REAL_MODE_LIMIT;
  state[debugWord(6)] = 0xffff0ff0;
  state[debugWord(7)] = 0x400;
}

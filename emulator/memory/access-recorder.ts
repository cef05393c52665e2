import { TraceHeader } from '../kernel-trace';
import { Page } from './layout';
import type { Mmu } from './mmu';
import type { TraceBuffer } from './trace-buffer';

/** Called once the access has been made. */
export type AccessRecorder = (value: number, oldValue: number) => void;

const KIND_AND_FLAGS = (1 << TraceHeader.LengthShift) - 1;

/**
 * Lets an interpreter trace an access. It is called first, since the access may change the page
 * table that leads to it. One that crosses into another page gets a record for each part.
 */
export function accessRecorder(
  trace: TraceBuffer,
  mmu: Mmu,
  header: number,
  linear: number,
): AccessRecorder {
  const size = header >>> TraceHeader.LengthShift;
  const firstBytes = Math.min(size, Page.Bytes - (linear & Page.OffsetMask));
  const first = mmu.peekAddress(linear);
  const second = firstBytes < size ? mmu.peekAddress((linear + firstBytes) | 0) : undefined;
  const append = (address: number, length: number, value: number, oldValue: number): void => {
    const mask = -1 >>> (32 - length * 8);
    const partHeader = (header & KIND_AND_FLAGS) | (length << TraceHeader.LengthShift);
    trace.append(partHeader, address, value & mask, oldValue & mask);
  };
  return (value, oldValue) => {
    const shift = firstBytes * 8;
    if (first !== undefined) append(first, firstBytes, value, oldValue);
    if (second !== undefined)
      append(second, size - firstBytes, value >>> shift, oldValue >>> shift);
  };
}

import type { AccessSize } from '../../../memory/layout';
import { maskOf } from '../bits';
import type { HelperContext } from '../builder';
import { fault, Vector } from '../fault';
import { Flag, IO_PRIVILEGE_SHIFT, Segment, SegmentField, segmentWord, Word } from '../state';
import { SegmentAttribute, SystemType } from './descriptors';

/** Where in the TSS the offset of the I/O permission map is kept. */
const MAP_POINTER = 102;

function mapAllows(executor: HelperContext, port: number, size: AccessSize): boolean {
  const { state, mmu } = executor;
  const type =
    state[segmentWord(Segment.Task, SegmentField.Attributes)] & SegmentAttribute.TypeMask;
  const base = state[segmentWord(Segment.Task, SegmentField.Base)];
  const limit = state[segmentWord(Segment.Task, SegmentField.Limit)] >>> 0;
  if (type !== SystemType.Task32 || limit <= MAP_POINTER) return false;
  const offset = mmu.read((base + MAP_POINTER) | 0, 2, false) + (port >> 3);
  if (offset + 1 > limit) return false;
  return ((mmu.read((base + offset) | 0, 2, false) >> (port & 7)) & ((1 << size) - 1)) === 0;
}

export function beginPortAccess(executor: HelperContext, port: number, size: AccessSize): void {
  const { state } = executor;
  const allowed = (state[Word.Flags] & Flag.IoPrivilege) >> IO_PRIVILEGE_SHIFT;
  if (state[Word.Privilege] > allowed && !mapAllows(executor, port, size))
    throw fault(Vector.GeneralProtection);
  executor.busy = true;
}

export function readPort(executor: HelperContext, port: number, size: AccessSize): number {
  beginPortAccess(executor, port, size);
  return executor.board.readPort(port, size) | 0;
}

export function writePort(
  executor: HelperContext,
  port: number,
  size: AccessSize,
  value: number,
): void {
  beginPortAccess(executor, port, size);
  executor.board.writePort(port, size, (value & maskOf(size)) >>> 0);
}

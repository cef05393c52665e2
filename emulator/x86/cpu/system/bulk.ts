/**
 * Runs a repeated string instruction as one copy, where the guest could not tell the difference.
 */

import { type AccessSize, Page } from '../../../memory/layout';
import { Access } from '../../../memory/tlb';
import { maskOf } from '../bits';
import type { HelperContext } from '../builder';
import { Word } from '../state';
import { beginPortAccess } from './ports';

/** Moves up to `count` elements, all within a page, between linear addresses. Says how many. */
export type BulkTransfer = (
  executor: HelperContext,
  source: number,
  target: number,
  size: AccessSize,
  count: number,
) => number;

function frameOf(executor: HelperContext, linear: number, access: Access): number {
  executor.busy = true;
  return executor.mmu.translate(linear, executor.user ? access + Access.User : access);
}

/** The host address, or 0 outside RAM. */
function hostSpan(executor: HelperContext, linear: number, length: number, access: Access): number {
  executor.busy = true;
  const cached = executor.mmu.cachedSpan(
    linear,
    length,
    executor.user ? access + Access.User : access,
  );
  if (cached !== 0) return cached;
  const frame = frameOf(executor, linear, access);
  return frame < executor.mmu.ram.frameCount
    ? executor.mmu.span(frame, linear & Page.OffsetMask, length, access === Access.Write)
    : 0;
}

/** Copies the `length` bytes at `start` behind themselves, again and again, as far as `end`. */
function repeatPattern(bytes: Uint8Array, start: number, length: number, end: number): void {
  for (let done = length; start + done < end; done *= 2)
    bytes.copyWithin(start + done, start, Math.min(start + done, end - done));
}

export const copyMemory: BulkTransfer = (executor, source, target, size, count) => {
  const length = size * count;
  const from = hostSpan(executor, source, length, Access.Read);
  const to = from && hostSpan(executor, target, length, Access.Write);
  if (to === 0) return 0;
  if (to <= from || to >= from + length) {
    executor.bytes.copyWithin(to, from, from + length);
  } else if (to - from >= size) {
    // Later elements see what earlier ones wrote.
    repeatPattern(executor.bytes, from, to - from, to + length);
  } else {
    for (let i = 0; i < length; i += size)
      executor.bytes.copyWithin(to + i, from + i, from + i + size);
  }
  return count;
};

export const fillMemory: BulkTransfer = (executor, _, target, size, count) => {
  const { mmu, bytes } = executor;
  const length = size * count;
  const value = executor.state[Word.Eax];
  const byte = value & 0xff;
  const uniform = ((Math.imul(byte, 0x01010101) ^ value) & maskOf(size)) === 0;
  const frame = frameOf(executor, target, Access.Write);
  if (frame >= mmu.ram.frameCount) return 0;
  if (uniform && length === Page.Bytes) {
    mmu.fillPage(target, frame, byte, executor.user);
    return count;
  }
  const to = mmu.span(frame, target & Page.OffsetMask, length, true);
  if (uniform) {
    bytes.fill(byte, to, to + length);
  } else {
    for (let i = 0; i < size; i++) bytes[to + i] = value >> (i * 8);
    repeatPattern(bytes, to, size, to + length);
  }
  return count;
};

function portTransfer(access: Access): BulkTransfer {
  return (executor, source, target, size, count) => {
    const port = executor.state[Word.Edx] & 0xffff;
    const input = access === Access.Write;
    beginPortAccess(executor, port, size);
    const host = hostSpan(executor, input ? target : source, size * count, access);
    if (host === 0) return 0;
    const block = executor.bytes.subarray(host, host + size * count);
    const { board } = executor;
    return (
      (input ? board.readPortBlock(port, size, block) : board.writePortBlock(port, size, block)) /
      size
    );
  };
}

export const readFromPort = portTransfer(Access.Write);
export const writeToPort = portTransfer(Access.Read);

import { TraceFlag, TraceKind } from '../../../kernel-trace';
import { maskOf } from '../bits';
import { Word } from '../state';
import { accessHeader, tracesAccess } from '../tracing';
import type { BulkTransfer } from './bulk';

/** What a transfer does to memory. One that fills writes the accumulator to each element. */
interface BulkAccesses {
  readonly reads?: boolean;
  readonly writes?: boolean;
  readonly fills?: boolean;
}

/** Makes a transfer add a range to the kernel's trace for its source, and one for its target. */
export function traced(
  transfer: BulkTransfer,
  { reads, writes, fills }: BulkAccesses,
): BulkTransfer {
  return (executor, source, target, size, count) => {
    const { state, mmu, trace, interpreter: b } = executor;
    if (!tracesAccess(b, TraceKind.Write)) return transfer(executor, source, target, size, count);
    // What is written may be the very page table that led to it.
    const from = reads ? mmu.peekAddress(source) : undefined;
    const to = writes ? mmu.peekAddress(target) : undefined;
    const moved = transfer(executor, source, target, size, count);
    if (moved === 0) return 0;
    const header = accessHeader(b, TraceFlag.Range, moved * size) as number;
    if (from !== undefined) trace.append(header | TraceKind.Read, from, 0);
    if (to === undefined) return moved;
    if (fills)
      trace.append(header | TraceKind.Write | TraceFlag.Fill, to, state[Word.Eax] & maskOf(size));
    else trace.append(header | TraceKind.Write, to, 0);
    return moved;
  };
}

/** Which of an x86's doings go into the kernel's trace. Both engines take it from here. */

import type { TracedAccess, Value32 } from '../../jit/builder';
import { TraceFlag, TraceHeader, TraceKind } from '../../kernel-trace';
import type { Trap } from '../../machine';
import { Page } from '../../memory/layout';
import { Tracing } from '../../memory/trace-buffer';
import type { X86Builder } from './builder';
import type { Operand } from './operand';
import { write } from './semantics/operands';
import { Flag, Segment, Word } from './state';

/** An access through SS that is this near to ESP is on the stack, whatever EBP holds. */
const NEAR_BYTES = 128;
const INTERRUPT_FLAG_SHIFT = Math.log2(Flag.Interrupt / TraceFlag.InterruptsEnabled);

const TRAP_KINDS: Readonly<Record<Trap['kind'], TraceKind>> = {
  external: TraceKind.Interrupt,
  software: TraceKind.SystemCall,
  exception: TraceKind.Exception,
};

export const isTraced = (b: X86Builder): boolean =>
  b.tracing !== Tracing.Nothing && b.privilege === 0;

export const tracesAccess = (b: X86Builder, kind: TraceKind): boolean =>
  isTraced(b) && (kind === TraceKind.Atomic || b.tracing === Tracing.Everything);

/** `kind` may have flags added. */
export function accessHeader(b: X86Builder, kind: number, length: number): Value32 {
  const enabled = b.shr(b.and(b.get(Word.Flags), Flag.Interrupt), INTERRUPT_FLAG_SHIFT);
  return b.or(enabled, kind | (length << TraceHeader.LengthShift));
}

/** Gives undefined for an access that is sure to be left out. */
export function tracedAccess(
  b: X86Builder,
  kind: TraceKind,
  segment: Segment,
  offset: Value32,
  size: number,
): TracedAccess | undefined {
  if (!tracesAccess(b, kind)) return undefined;
  const conditions = segment === Segment.Ss ? offStackConditions(b, offset) : [];
  return conditions.includes(0) ? undefined : { header: accessHeader(b, kind, size), conditions };
}

/** Only ESP and EBP select SS. Code that keeps no frame pointer may have any address in EBP. */
function offStackConditions(b: X86Builder, offset: Value32): Value32[] {
  const esp = b.get(Word.Esp);
  return [
    b.shr(b.xor(b.get(Word.Ebp), esp), Page.Shift),
    b.below(2 * NEAR_BYTES, b.add(b.sub(offset, esp), NEAR_BYTES)),
  ];
}

export const modifyKind = (atomic: boolean): TraceKind =>
  atomic ? TraceKind.Atomic : TraceKind.Update;

/** Called once ESP is the handler's. */
export function traceTrap(b: X86Builder, { kind, vector, fromUser }: Trap): void {
  if (b.tracing !== Tracing.Nothing)
    b.traceEvent(TRAP_KINDS[kind] | (fromUser ? TraceFlag.User : 0), b.get(Word.Esp), vector, 0);
}

/** Called once an instruction has replaced the value of `target`. */
export function traceStackSwitch(
  b: X86Builder,
  target: Operand,
  source: Operand | undefined,
  oldValue: Value32,
): void {
  if (isTraced(b) && target.isEsp && !source?.isEbp)
    b.traceEvent(TraceKind.StackSwitch, b.get(Word.Esp), 0, oldValue);
}

/** As `write`, for a value that may be another stack's pointer. */
export function writeAndTrace(
  b: X86Builder,
  target: Operand,
  value: Value32,
  source?: Operand,
): void {
  const esp = isTraced(b) ? b.get(Word.Esp) : 0;
  write(b, target, value);
  traceStackSwitch(b, target, source, esp);
}

/** The kernel's trace as plain data, so that two can be compared. */

import assert from 'node:assert/strict';
import { type Hooks, TraceField, TraceFlag, TraceHeader, TraceKind } from '../../emulator';

export interface TraceRecord {
  readonly cpu: number;
  readonly position: number;
  readonly programCounter: number;
  readonly kind: TraceKind;
  readonly flags: number;
  readonly address: number;
  readonly length: number;
  readonly value: number;
  readonly oldValue: number;
}

const FLAGS = (1 << TraceHeader.LengthShift) - 1 - TraceHeader.KindMask;
const WITH_OLD_VALUE = [TraceKind.Update, TraceKind.Atomic, TraceKind.StackSwitch];

/** The array grows as the machine runs. */
export function collectTrace(hooks: Pick<Hooks, 'onTrace'>): TraceRecord[] {
  const records: TraceRecord[] = [];
  hooks.onTrace((batch) => {
    const { words, end, cpu } = batch;
    for (let at = 0; at < end; at += TraceField.Count) {
      const kind: TraceKind = words[at] & TraceHeader.KindMask;
      records.push({
        cpu,
        position: batch.positionOf(at),
        programCounter: words[at + TraceField.ProgramCounter] >>> 0,
        kind,
        flags: words[at] & FLAGS,
        address: words[at + TraceField.Address] >>> 0,
        length: words[at] >>> TraceHeader.LengthShift,
        value: words[at + TraceField.Value],
        oldValue: WITH_OLD_VALUE.includes(kind) ? words[at + TraceField.OldValue] : 0,
      });
    }
  });
  return records;
}

/** A record that later accesses may have been merged into, and how much of it they account for. */
interface OpenRecord {
  readonly record: TraceRecord;
  length: number;
}

const isSame = (a: TraceRecord, b: TraceRecord): boolean =>
  (Object.keys(a) as (keyof TraceRecord)[]).every((key) => a[key] === b[key]);

/** Lets the record account for the access, if it can. */
function takesIn(open: OpenRecord, access: TraceRecord): boolean {
  const { record } = open;
  const { programCounter, kind, flags, address, length } = access;
  if (record.programCounter !== programCounter || record.kind !== kind) return false;
  if (kind > TraceKind.Write || (record.flags & ~TraceFlag.Range) !== flags) return false;
  const gap = address - record.address - open.length;
  if (kind === TraceKind.Read && gap === -length) return true;
  const widestGap = kind === TraceKind.Read ? 4 - length : 0;
  if (gap < 0 || gap > widestGap || address + length > record.address + record.length) return false;
  open.length += gap + length;
  return true;
}

/**
 * Holds a trace to the interpreter's, which merges nothing. It must be the same but for the merging
 * that `TraceFlag.Range` allows.
 */
export function assertSameTrace(
  actual: readonly TraceRecord[],
  unmerged: readonly TraceRecord[],
): void {
  const open: OpenRecord[] = [];
  const closeAll = (): void =>
    open.splice(0).forEach(({ record, length }) => assert.equal(record.length, length));
  let next = 0;
  for (const expected of unmerged) {
    const { position, kind, flags, address, length } = expected;
    const record = actual.at(next);
    if (record?.position === position && record.kind === kind && record.address === address) {
      const grown = { ...expected, length: record.length, flags: flags | TraceFlag.Range };
      const allowed = record.length > length ? grown : expected;
      if (!isSame(record, allowed)) assert.deepEqual(record, allowed);
      if (kind !== TraceKind.Read) closeAll();
      open.push({ record, length });
      next++;
    } else if (!open.findLast((earlier) => takesIn(earlier, expected))) {
      assert.deepEqual(record, expected);
    }
  }
  closeAll();
  assert.equal(actual.at(next), undefined);
}

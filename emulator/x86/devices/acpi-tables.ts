/** As much of ACPI 1.0 as tells a kernel of its CPUs: the root pointer, the RSDT and the MADT. */

import { LOCAL_APIC_BASE } from '../board-contract';
import { ioApicPin, Irq } from './interrupts';
import { IO_APIC_BASE } from './io-apic';
import { text, u16, u32, withChecksum, zeros } from './table-bytes';

const HEADER_BYTES = 36;
const POINTER_CHECKSUM_OFFSET = 8;
const HEADER_CHECKSUM_OFFSET = 9;
/** Each part gets this much room, and the last as much as it needs. */
const SLOT_BYTES = 64;
const OEM = text('XV6', 6);

const enum Entry {
  LocalApic,
  IoApic,
  InterruptOverride,
}

const ENABLED = 1;
const HAS_8259S = 1;
const ISA_BUS = 0;

function table(signature: string, body: readonly number[]): number[] {
  const header = [
    [text(signature, 4), u32(HEADER_BYTES + body.length), 1, 0],
    [OEM, text('WORKBNCH', 8), u32(1), text('XV6', 4), u32(1)],
  ].flat(2);
  return withChecksum([...header, ...body], HEADER_CHECKSUM_OFFSET);
}

function entry(type: Entry, ...fields: number[]): number[] {
  return [type, 2 + fields.length, ...fields];
}

function madt(cpuCount: number, ioApicId: number): number[] {
  const cpus = [...Array(cpuCount).keys()];
  return table('APIC', [
    ...u32(LOCAL_APIC_BASE),
    ...u32(HAS_8259S),
    ...cpus.flatMap((cpu) => entry(Entry.LocalApic, cpu, cpu, ...u32(ENABLED))),
    ...entry(Entry.IoApic, ioApicId, 0, ...u32(IO_APIC_BASE), ...u32(0)),
    ...entry(Entry.InterruptOverride, ISA_BUS, Irq.Timer, ...u32(ioApicPin(Irq.Timer)), ...u16(0)),
  ]);
}

/** The root pointer, which belongs at `address`, and the tables after it. */
export function acpiTables(address: number, cpuCount: number, ioApicId: number): number[] {
  const pointer = [text('RSD PTR', 8), 0, OEM, 0, u32(address + SLOT_BYTES)].flat();
  const rsdt = table('RSDT', u32(address + 2 * SLOT_BYTES));
  const slots = [withChecksum(pointer, POINTER_CHECKSUM_OFFSET), rsdt].flatMap((part) => [
    ...part,
    ...zeros(SLOT_BYTES - part.length),
  ]);
  return [...slots, ...madt(cpuCount, ioApicId)];
}

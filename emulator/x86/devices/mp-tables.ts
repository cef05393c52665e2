/**
 * The tables of Intel's MultiProcessor Specification 1.4, from which a kernel learns of its CPUs.
 */

import { LOCAL_APIC_BASE } from '../board-contract';
import { ioApicPin } from './interrupts';
import { IO_APIC_BASE, IO_APIC_VERSION } from './io-apic';
import { CASCADE_IRQ } from './pic-8259';
import { text, u16, u32, withChecksum, zeros } from './table-bytes';

const POINTER_BYTES = 16;
const HEADER_BYTES = 44;
const POINTER_CHECKSUM_OFFSET = 10;
const HEADER_CHECKSUM_OFFSET = 7;
const REVISION = 4;

const enum Entry {
  Processor,
  Bus,
  IoApic,
  IoInterrupt,
  LocalInterrupt,
}

const ENABLED = 1;
const BOOT_PROCESSOR = 2;
const LOCAL_APIC_VERSION = 0x14;
const FAMILY_6 = 0x600;
const HAS_FPU_AND_APIC = 0x201;
const ISA_BUS = 0;
const VECTORED = 0;
const EXTERNAL = 3;

function processor(cpu: number): number[] {
  const flags = cpu === 0 ? ENABLED | BOOT_PROCESSOR : ENABLED;
  return [
    Entry.Processor,
    cpu,
    LOCAL_APIC_VERSION,
    flags,
    ...u32(FAMILY_6),
    ...u32(HAS_FPU_AND_APIC),
    ...zeros(8),
  ];
}

function entries(cpuCount: number, ioApicId: number): number[][] {
  const irqs = [...Array(16).keys()].filter((irq) => irq !== CASCADE_IRQ);
  return [
    ...[...Array(cpuCount).keys()].map(processor),
    [Entry.Bus, ISA_BUS, ...text('ISA', 6)],
    [Entry.IoApic, ioApicId, IO_APIC_VERSION, ENABLED, ...u32(IO_APIC_BASE)],
    ...irqs.map((irq) => [
      Entry.IoInterrupt,
      VECTORED,
      0,
      0,
      ISA_BUS,
      irq,
      ioApicId,
      ioApicPin(irq),
    ]),
    [Entry.LocalInterrupt, EXTERNAL, 0, 0, ISA_BUS, 0, 0, 0],
  ];
}

/**
 * The floating pointer, which belongs at `address`, and the configuration table straight after it.
 */
export function mpTables(address: number, cpuCount: number, ioApicId: number): number[] {
  const list = entries(cpuCount, ioApicId);
  const body = list.flat();
  const pointer = [text('_MP_', 4), u32(address + POINTER_BYTES), 1, REVISION, zeros(6)].flat();
  const table = [
    [text('PCMP', 4), u16(HEADER_BYTES + body.length), REVISION, 0],
    [text('XV6', 8), text('WORKBENCH', 12), zeros(6)],
    [u16(list.length), u32(LOCAL_APIC_BASE), zeros(4), body],
  ].flat(2);
  return [
    ...withChecksum(pointer, POINTER_CHECKSUM_OFFSET),
    ...withChecksum(table, HEADER_CHECKSUM_OFFSET),
  ];
}

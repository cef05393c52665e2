/** Leaves the machine as a BIOS would when it jumps to the boot sector. It offers no services. */

import {
  BIOS_CALL_PORT,
  biosHandler,
  biosStub,
  BOOT_FAILURE_VECTOR,
  missingBiosCall,
} from '../bios-calls';
import { BOOT_SECTOR_ADDRESS, COM1_PORT, type PcBoardHost } from '../board-contract';
import { acpiTables } from './acpi-tables';
import { SECTOR_BYTES } from '../../memory/disk';
import type { Interrupts } from './interrupts';
import { mpTables } from './mp-tables';
import { MASTER_PIC_PORT, SLAVE_PIC_PORT } from './pic-8259';
import { missingPort, type WidePort } from './port-bus';
import { u32 } from './table-bytes';
import { COLUMNS, CRTC_INDEX_PORT, ROWS, type TextScreen } from './text-screen';

const MP_TABLES_ADDRESS = 0xf0000;
const ACPI_TABLES_ADDRESS = 0xf1000;
const EXTENDED_DATA_SEGMENT = 0x9fc0;
const GREY_SPACE = 0x0720;
const FAR_JUMP = 0xea;

export const biosCallPort: WidePort = {
  read() {
    throw missingPort(BIOS_CALL_PORT);
  },
  write(size, ax) {
    if (size !== 2) throw missingPort(BIOS_CALL_PORT);
    throw missingBiosCall(ax & 0xff, ax >> 8);
  },
};

export function runFirmware(
  { ram, cpuCount }: PcBoardHost,
  interrupts: Interrupts,
  screen: TextScreen,
  disks: readonly Uint8Array[],
): void {
  const memory = new DataView(ram.buffer, ram.byteOffset, ram.length);
  writeVectors(ram, memory);
  writeDataArea(memory, disks.length);
  const { id } = interrupts.ioApic.state;
  ram.set(mpTables(MP_TABLES_ADDRESS, cpuCount, id), MP_TABLES_ADDRESS);
  ram.set(acpiTables(ACPI_TABLES_ADDRESS, cpuCount, id), ACPI_TABLES_ADDRESS);
  screen.cells.fill(GREY_SPACE);
  programControllers(interrupts);

  const sector = disks[0]?.subarray(0, SECTOR_BYTES) ?? [];
  const bootable = sector[SECTOR_BYTES - 2] === 0x55 && sector[SECTOR_BYTES - 1] === 0xaa;
  // A jump, so that the stop is in the BIOS and not where the sector's own code would have been.
  const giveUp = [FAR_JUMP, ...u32(biosHandler(BOOT_FAILURE_VECTOR))];
  ram.set(bootable ? sector : giveUp, BOOT_SECTOR_ADDRESS);
}

function writeVectors(ram: Uint8Array, memory: DataView): void {
  for (let vector = 0; vector < 256; vector++) {
    const handler = biosHandler(vector);
    ram.set(biosStub(vector), (handler >>> 16) * 16 + (handler & 0xffff));
    memory.setUint32(4 * vector, handler, true);
  }
}

function writeDataArea(memory: DataView, diskCount: number): void {
  memory.setUint16(0x400, COM1_PORT, true);
  memory.setUint16(0x40e, EXTENDED_DATA_SEGMENT, true);
  memory.setUint16(0x410, 0x0222, true); // One serial port, 80-column colour, an FPU.
  memory.setUint16(0x413, (EXTENDED_DATA_SEGMENT * 16) / 1024, true); // Free kilobytes.
  memory.setUint8(0x449, 3); // The video mode.
  memory.setUint16(0x44a, COLUMNS, true);
  memory.setUint16(0x463, CRTC_INDEX_PORT, true);
  memory.setUint8(0x475, diskCount);
  memory.setUint8(0x484, ROWS - 1);
  memory.setUint8(EXTENDED_DATA_SEGMENT * 16, 1); // Its own size in kilobytes.
}

/** The 8259s get their traditional vectors, all masked, and reach CPU 0 in virtual wire mode. */
function programControllers({ master, slave, localApics }: Interrupts): void {
  master.write(MASTER_PIC_PORT, 0x11);
  for (const word of [0x08, 0x04, 0x01, 0xff]) master.write(MASTER_PIC_PORT + 1, word);
  slave.write(SLAVE_PIC_PORT, 0x11);
  for (const word of [0x70, 0x02, 0x01, 0xff]) slave.write(SLAVE_PIC_PORT + 1, word);
  localApics[0].enterVirtualWireMode();
}

/** What x86 CPUs and a PC's chips need of each other, beyond run/board.ts. */

import type { AccessSize } from '../memory/layout';
import type { BoardHost } from '../run/board';

export const LOCAL_APIC_BASE = 0xfee00000;
/** Local APIC registers below this offset are read straight from `PcBoardHost.apicPage`. */
export const LOCAL_APIC_PLAIN_BYTES = 0x390;
export const TEXT_SCREEN_BASE = 0xb8000;
export const COM1_PORT = 0x3f8;
export const BOOT_SECTOR_ADDRESS = 0x7c00;

export interface PcBoardHost extends BoardHost {
  readonly cpuCount: number;
  readonly ramBytes: number;
  /** The first megabyte of physical memory. Chips write to it only at power-on. */
  readonly ram: Uint8Array;
  /** 4 KB that hold one local APIC's registers, at their own offsets. The board saves them. */
  apicPage(cpu: number): Int32Array;
  sendInit(cpu: number): void;
  sendStartup(cpu: number, vector: number): void;
  /** The gate is closed at power-on. */
  setA20(open: boolean): void;
}

/** Accesses return unsigned values, and throw `Unsupported` where no chip answers. */
export interface X86Buses {
  readPort(port: number, size: AccessSize): number;
  writePort(port: number, size: AccessSize, value: number): void;
  /** Many accesses at once. Returns the bytes moved, which is 0 where the chip has no such path. */
  readPortBlock(port: number, size: AccessSize, target: Uint8Array): number;
  writePortBlock(port: number, size: AccessSize, source: Uint8Array): number;
  /** For physical addresses above RAM. */
  readMemory(cpu: number, address: number, size: AccessSize): number;
  writeMemory(cpu: number, address: number, size: AccessSize, value: number): void;
}

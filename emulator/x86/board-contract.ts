/** What the processors and the chips around them need of each other. */

import type { InputDevice, Screen, Unsubscribe } from '../machine';

export type AccessSize = 1 | 2 | 4;

export const LOCAL_APIC_BASE = 0xfee00000;
/** Local APIC registers below this offset are read straight from `BoardHost.apicPage`. */
export const LOCAL_APIC_PLAIN_BYTES = 0x390;
export const TEXT_SCREEN_BASE = 0xb8000;
export const BOOT_SECTOR_ADDRESS = 0x7c00;

/** Thrown, before anything has changed, for an instruction, port or mode that we lack. */
export class Unsupported extends Error {}

export interface BoardHost {
  readonly cpuCount: number;
  readonly ramBytes: number;
  /** The first megabyte of physical memory. Chips write to it only at power-on. */
  readonly ram: Uint8Array;
  /** 4 KB that hold one local APIC's registers, at their own offsets. The board saves them. */
  apicPage(cpu: number): Int32Array;
  /** Nanoseconds. It can step back by up to a turn when the next CPU begins its own. */
  now(): number;
  /** `Board.hasInterrupt(cpu)` may have become true. */
  interruptRaised(cpu: number): void;
  /** `Board.nextAlarm` may have become earlier. */
  alarmSet(): void;
  sendInit(cpu: number): void;
  sendStartup(cpu: number, vector: number): void;
  /** The gate is closed at power-on. */
  setA20(open: boolean): void;
  powerOff(): void;
}

/** Accesses return unsigned values, and throw `Unsupported` where no chip answers. */
export interface Board {
  readPort(port: number, size: AccessSize): number;
  writePort(port: number, size: AccessSize, value: number): void;
  /** Many accesses at once. Returns the bytes moved, which is 0 where the chip has no such path. */
  readPortBlock(port: number, size: AccessSize, target: Uint8Array): number;
  writePortBlock(port: number, size: AccessSize, source: Uint8Array): number;
  /** For physical addresses above RAM. */
  readMemory(cpu: number, address: number, size: AccessSize): number;
  writeMemory(cpu: number, address: number, size: AccessSize, value: number): void;

  hasInterrupt(cpu: number): boolean;
  /** Takes the interrupt that `hasInterrupt` promised, and returns its vector. */
  acknowledgeInterrupt(cpu: number): number;

  /** Infinity when there is none. */
  readonly nextAlarm: number;
  /** Fires every alarm that is due by `BoardHost.now`. */
  fireAlarms(): void;

  readonly screen: Screen;
  /** The guest is about to write the screen's first cell. */
  beforeFirstCellWrite(): void;
  receiveInput(device: InputDevice, bytes: readonly number[]): void;
  pendingInput(device: InputDevice): number;
  onSerialOutput(listener: (byte: number) => void): Unsubscribe;
  onDiskWrite(listener: (disk: number, sector: number) => void): Unsubscribe;

  /** Every chip's state as plain data, apart from what is on the disks. */
  save(): unknown;
  restore(saved: unknown): void;
}

/** What the main loop and a board need of each other, whatever the instruction set. */

import type { Alarms } from '../devices/alarms';
import type { InputDevice, Screen, Unsubscribe } from '../machine';

/** The machine, as its board sees it. */
export interface BoardHost {
  /** Nanoseconds. It can step back by up to a turn when the next CPU begins its own. */
  now(): number;
  /** `Board.hasInterrupt(cpu)` may have become true. */
  interruptRaised(cpu: number): void;
  /** The board's next alarm may have become earlier. */
  alarmSet(): void;
  /** A CPU that had not been started is now running. */
  cpuStarted(): void;
  /** A board reads the disks' arrays itself, but must write through this for checkpoints' sake. */
  writeSector(disk: number, sector: number, data: Uint8Array): void;
  /** How long a disk is to take over the command that it has just been given. Usually 0. */
  diskLatency(): number;
  powerOff(): void;
}

/** The chips around the CPUs. */
export interface Board {
  readonly alarms: Alarms;
  readonly textScreen: Screen | undefined;
  /** A disk has yet to answer a command. */
  readonly diskIsBusy: boolean;

  hasInterrupt(cpu: number): boolean;
  /** Takes the interrupt that `hasInterrupt` promised, and returns its vector. */
  acknowledgeInterrupt(cpu: number): number;

  receiveInput(device: InputDevice, bytes: readonly number[]): void;
  pendingInput(device: InputDevice): number;
  onSerialOutput(listener: (byte: number) => void): Unsubscribe;

  /** Every chip's state as plain data, apart from what is on the disks. */
  save(): unknown;
  restore(saved: unknown): void;
}

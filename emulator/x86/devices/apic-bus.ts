import type { PcBoardHost } from '../board-contract';
import { Unsupported } from '../../unsupported';

export const enum Delivery {
  Fixed = 0,
  LowestPriority = 1,
  Init = 5,
  Startup = 6,
  External = 7,
}

const DELIVERY_NAMES = [
  'fixed',
  'lowest-priority',
  'SMI',
  'reserved',
  'NMI',
  'INIT',
  'start-up',
  'ExtINT',
];

/*
 * An interrupt command, an I/O APIC redirection entry and a local vector table entry share a layout:
 * bits 0-7 vector, 8-10 delivery mode, 11 logical destination, 15 level-triggered, 16 masked.
 */
const LOGICAL_DESTINATION = 1 << 11;
export const LEVEL_TRIGGERED = 1 << 15;
export const MASKED = 1 << 16;

export function deliveryOf(message: number): Delivery {
  return (message >> 8) & 7;
}

export function unsupportedDelivery(message: number): Unsupported {
  return new Unsupported(`APIC interrupts with ${DELIVERY_NAMES[deliveryOf(message)]} delivery`);
}

/** A local APIC, as the bus sees it. */
export interface ApicReceiver {
  readonly cpu: number;
  readonly priority: number;
  answersTo(destination: number, logical: boolean): boolean;
  request(vector: number, level: boolean): void;
  reset(): void;
}

/** Carries interrupts to local APICs, and the ends of level-triggered ones back. */
export class ApicBus {
  readonly apics: ApicReceiver[] = [];

  constructor(
    private readonly host: PcBoardHost,
    readonly endLevelInterrupt: (vector: number) => void,
  ) {}

  addressed(message: number, destination: number): ApicReceiver[] {
    const logical = (message & LOGICAL_DESTINATION) !== 0;
    return this.apics.filter((apic) => apic.answersTo(destination, logical));
  }

  send(message: number, targets: readonly ApicReceiver[], level: boolean): void {
    const vector = message & 0xff;
    switch (deliveryOf(message)) {
      case Delivery.Fixed:
        for (const apic of targets) apic.request(vector, level);
        return;
      case Delivery.LowestPriority:
        [...targets].sort((a, b) => a.priority - b.priority)[0]?.request(vector, level);
        return;
      case Delivery.Init:
        for (const apic of targets) {
          apic.reset();
          this.host.sendInit(apic.cpu);
        }
        return;
      case Delivery.Startup:
        for (const apic of targets) this.host.sendStartup(apic.cpu, vector);
        return;
      default:
        throw unsupportedDelivery(message);
    }
  }
}

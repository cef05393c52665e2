/** What the checks notice, before anything is known of who did it. */

import type { Address } from '../../../../emulator';
import type { PageNumber } from '../../../guest';
import type { CpuStep } from './sightings';

interface Noticed {
  readonly page: PageNumber;
  readonly step: CpuStep;
}

/** What a CPU cannot do without. */
export type PageRole = 'stack' | 'page table';

/** The step takes a page that is free for one that is in use. */
export interface LateUse extends Noticed {
  readonly kind: 'read' | 'write' | PageRole;
  /** Physical. */
  readonly address: Address;
}

/** The step frees a page that the CPU `user` has in use. */
export interface EarlyFree extends Noticed {
  readonly kind: 'freed in use';
  readonly role: PageRole;
  readonly user: number;
}

/** The step enters the kernel from a process that had a freed page mapped. */
export interface StaleMapping extends Noticed {
  readonly kind: 'mapped';
  readonly virtual: Address;
  /** The physical address of the entry. */
  readonly entry: Address;
  /** A position at which the entry was as it is now, and the page in use. */
  readonly soundAt?: number;
}

/** The step gives a free page to `kfree`, or has just put it on a list again. */
export interface SecondFree extends Noticed {
  readonly kind: 'given again' | 'pushed again';
}

export type Misuse = LateUse | EarlyFree | StaleMapping | SecondFree;

/** Those with one key are taken for the same mistake. */
export type MisuseListener = (key: string, misuse: Misuse) => void;

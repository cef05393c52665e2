import type { Activity, Address, Cpu, PageWalk } from '../machine';
import { GuestTlb, type SavedGuestTlb } from '../memory/guest-tlb';
import { CpuState, Layout } from '../memory/layout';
import type { Executor } from './executor';

export interface SavedCpu {
  readonly words: Int32Array;
  readonly activity: Activity;
  readonly clock: number;
  readonly tlb: SavedGuestTlb;
}

/**
 * One of the guest's CPUs, whether or not it has the turn. An instruction set names its registers.
 */
export abstract class VirtualCpu implements Cpu {
  activity: Activity = 'unstarted';
  /** The time at the end of its last turn. */
  clock = 0;
  /** A subclass calls this when a register has been changed from outside the guest. */
  onRegisterWrite: () => void = () => undefined;
  readonly tlb = new GuestTlb();
  private readonly resting: Int32Array;
  private readonly active: Int32Array;

  constructor(
    readonly index: number,
    private readonly executor: Executor,
  ) {
    const { state } = executor;
    const restsAt = Layout.RestingCpus + index * CpuState.Words * state.BYTES_PER_ELEMENT;
    this.resting = new Int32Array(state.buffer, restsAt, CpuState.Words);
    this.active = state.subarray(0, CpuState.Words);
  }

  get state(): Int32Array {
    return this.executor.index === this.index ? this.active : this.resting;
  }

  abstract get programCounter(): Address;
  abstract get userMode(): boolean;
  abstract get interruptsEnabled(): boolean;
  abstract get pageTable(): Address | undefined;
  abstract readRegister(name: string): bigint;
  abstract writeRegister(name: string, value: bigint): void;
  abstract translate(address: Address, pageTable?: Address): Address | undefined;
  abstract walkPageTable(address: Address, pageTable?: Address): PageWalk;
  /** The innermost ones, as far as frame pointers lead within the stack's page. */
  abstract returnAddresses(most: number): Address[];

  /** Puts this CPU on the executor, in the place of the one that is there. */
  replace(previous: VirtualCpu): void {
    const { executor } = this;
    if (previous === this) return;
    const { space } = executor;
    previous.resting.set(this.active);
    this.active.set(this.resting);
    executor.index = this.index;
    executor.mmu.staleAccesses.tlb = this.tlb;
    executor.mmu.physicalPages.switchSpace(space, executor.space);
  }

  save(): SavedCpu {
    const { activity, clock } = this;
    return { words: this.state.slice(), activity, clock, tlb: this.tlb.save() };
  }

  restore({ words, activity, clock, tlb }: SavedCpu): void {
    this.state.set(words);
    this.activity = activity;
    this.clock = clock;
    this.tlb.restore(tlb);
  }
}

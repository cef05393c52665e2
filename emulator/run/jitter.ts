import { Page } from '../memory/layout';
import type { Executor } from './executor';
import { randomBelow, type RandomState, scramble } from './random';
import type { VirtualCpu } from './virtual-cpu';

/** Nanoseconds from `least` to `least << doublings`. Each doubling is as likely as any other. */
interface Span {
  readonly least: number;
  readonly doublings: number;
}

/** Long enough for a timer to go off, and for other threads to have a few turns. */
const HOLD: Span = { least: 10_000_000, doublings: 3 };
/** A thread that waits for the disk needs many turns, so each command prolongs a hold. */
const HOLD_AFTER_DISK = 25_000_000;
const LONGEST_HOLD = 500_000_000;
/** With interrupts off, a CPU only needs to let the others get ahead. It must not lose a tick. */
const UNINTERRUPTIBLE_STALL: Span = { least: 4_000, doublings: 8 };
const RANDOM_STALL: Span = { least: 1_000, doublings: 14 };
const DISK_LATENCY: Span = { least: 500, doublings: 12 };

const SITES = 1 << 14;
const MAX_VISITS = 0xffff;
/** How much of the stack goes into a site's number. */
const STACK_BYTES = 96;
/** A word on the stack that is this near the program counter is taken for a return address. */
const NEAR_CODE = 0x8000;

/** A thread that is kept from going on: whichever CPU comes to this place stalls there. */
interface Hold {
  readonly programCounter: number;
  readonly stackPointer: number;
  /** Only a thread of a higher rank can end the hold, by being held in its place. */
  readonly rank: number;
  readonly began: number;
  readonly until: number;
}

export interface JitterState extends RandomState {
  /** The running CPU has reached a preemption point, and nothing has been decided about it. */
  atPoint: boolean;
  hold: Hold | undefined;
  /** For each CPU, when its stall ends. It is 0 if there is none. */
  readonly stalledUntil: number[];
  readonly visits: Uint16Array;
}

/**
 * Varies a run's timing, to bring out races. It only ever makes a CPU or the disk slow, as a cache
 * miss or a busy host would, so timers keep their period. A stalled CPU takes an interrupt at once.
 *
 * A preemption point is a step beside a lock operation, and a site is such a point with its callers.
 * As in PCT (Burckhardt et al., 2010), few threads are preempted, but for long. Each seed chooses
 * some sites, and a site's chance falls with its visits, so that a path that is taken once gets as
 * much attention as one that is taken all the time.
 */
export class Jitter {
  private state: JitterState;
  private readonly salt: number;
  /** These differ from seed to seed, since no one setting suits every race. */
  private readonly oneIn: {
    readonly point: number;
    readonly round: number;
    readonly diskCommand: number;
  };
  private readonly decay: number;

  constructor(
    private readonly executor: Executor,
    private readonly cpus: readonly VirtualCpu[],
    seed: number,
  ) {
    this.state = {
      random: scramble(~seed) | 0,
      atPoint: false,
      hold: undefined,
      stalledUntil: cpus.map(() => 0),
      visits: new Uint16Array(SITES),
    };
    this.salt = this.random(2 ** 31);
    this.oneIn = {
      point: 4 << this.random(3),
      round: 32 << this.random(6),
      diskCommand: 1 << this.random(8),
    };
    this.decay = 1 + this.random(2);
  }

  get atPoint(): boolean {
    return this.state.atPoint;
  }

  /** When the first of the stalls ends, or Infinity. */
  get nextRelease(): number {
    let next = Infinity;
    for (const until of this.state.stalledUntil) if (until !== 0) next = Math.min(next, until);
    return next;
  }

  isStalled({ index }: VirtualCpu): boolean {
    return this.state.stalledUntil[index] !== 0;
  }

  release({ index }: VirtualCpu): void {
    this.state.stalledUntil[index] = 0;
  }

  reachedPoint(): void {
    this.state.atPoint = true;
  }

  /** Ends the stalls that are over, and now and then stalls a CPU wherever it happens to be. */
  roundBegins(now: number): void {
    const { stalledUntil } = this.state;
    for (const cpu of this.cpus) {
      if (stalledUntil[cpu.index] > now) continue;
      this.release(cpu);
      if (cpu.activity !== 'running' || this.random(this.oneIn.round) !== 0) continue;
      stalledUntil[cpu.index] =
        now + this.duration(cpu.interruptsEnabled ? RANDOM_STALL : UNINTERRUPTIBLE_STALL);
    }
  }

  /** Asked between steps. If the running CPU is at a preemption point, it may stall there. */
  decide(cpu: VirtualCpu, mayStall: boolean): void {
    const { state, executor } = this;
    if (!state.atPoint || executor.defersInterrupts) return;
    state.atPoint = false;
    if (!mayStall || cpu.userMode) return;
    if (executor.acceptsInterrupts) this.considerHold(cpu);
    else if (this.cpus.length > 1 && this.isChosen(cpu))
      state.stalledUntil[cpu.index] = executor.now + this.duration(UNINTERRUPTIBLE_STALL);
  }

  /** How long the disk takes over a command. */
  diskLatency(): number {
    const { state, executor } = this;
    const { hold } = state;
    if (hold && hold.until > executor.now) {
      const until = Math.min(executor.now + HOLD_AFTER_DISK, hold.began + LONGEST_HOLD);
      if (until > hold.until) {
        this.moveStalls(hold.until, until);
        state.hold = { ...hold, until };
      }
    }
    return this.random(this.oneIn.diskCommand) === 0 ? this.duration(DISK_LATENCY) : 0;
  }

  save(): JitterState {
    return copyOf(this.state);
  }

  restore(saved: JitterState): void {
    this.state = copyOf(saved);
  }

  private considerHold(cpu: VirtualCpu): void {
    const { state } = this;
    const { now, stackPointer } = this.executor;
    const { programCounter } = cpu;
    let hold = state.hold && state.hold.until > now ? state.hold : undefined;
    if (hold?.programCounter !== programCounter || hold.stackPointer !== stackPointer) {
      if (!this.isChosen(cpu)) return;
      const rank = scramble((stackPointer >> Page.Shift) ^ this.salt);
      if (hold && hold.rank >= rank) return;
      if (hold) this.moveStalls(hold.until, 0);
      const until = now + this.duration(HOLD);
      hold = state.hold = { programCounter, stackPointer, rank, began: now, until };
    }
    state.stalledUntil[cpu.index] = hold.until;
  }

  private moveStalls(from: number, to: number): void {
    const { stalledUntil } = this.state;
    const index = stalledUntil.indexOf(from);
    if (index >= 0) stalledUntil[index] = to;
  }

  private isChosen(cpu: VirtualCpu): boolean {
    const { visits } = this.state;
    const slot = this.siteOf(cpu) % SITES;
    if (visits[slot] < MAX_VISITS) visits[slot]++;
    const rarity = Math.ceil(visits[slot] / 2) ** this.decay;
    return this.random(this.oneIn.point * rarity) === 0;
  }

  /** Every lock is taken by the same few instructions, so only the stack tells their uses apart. */
  private siteOf(cpu: VirtualCpu): number {
    const { programCounter } = cpu;
    const { stackPointer, mmu } = this.executor;
    const offset = stackPointer & Page.OffsetMask & ~3;
    let site = scramble(programCounter ^ (offset << 20));
    const top = cpu.translate((stackPointer & ~3) >>> 0);
    if (top === undefined || top >= mmu.ram.size) return site;
    const end = top + Math.min(STACK_BYTES, Page.Bytes - offset);
    for (let address = top; address < end; address += 4) {
      const word = mmu.ram.peekWord(address);
      if (Math.abs((word - programCounter) | 0) < NEAR_CODE) site = scramble(site ^ word);
    }
    return site;
  }

  private duration({ least, doublings }: Span): number {
    const base = least << this.random(doublings);
    return base + this.random(base);
  }

  private random(limit: number): number {
    return randomBelow(this.state, limit);
  }
}

function copyOf(state: JitterState): JitterState {
  return { ...state, stalledUntil: [...state.stalledUntil], visits: state.visits.slice() };
}

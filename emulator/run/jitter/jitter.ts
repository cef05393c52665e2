import type { BlockingSite } from '../../machine';
import { Page } from '../../memory/layout';
import type { Executor } from '../executor';
import { randomBelow, type RandomState, scramble } from '../random';
import type { VirtualCpu } from '../virtual-cpu';
import { type Odds, randomDuration, randomOdds, SPANS } from './chance';
import { siteAimedAt, siteOf, SiteTable } from './sites';

/**
 * A thread that waits for the disk needs many turns, so each command starts the hold on another
 * afresh, until it has lasted this many times its length.
 */
const MAX_PROLONGING = 16;
/** The site that the seed aims at holds its first so many visitors, and then ever fewer. */
const AIMED_VISITS = 8;
/** Above the rank of any thread. */
const AIMED_RANK = 2 ** 32;

/** A thread that is kept from going on: whichever CPU comes to this place stalls there. */
interface Hold {
  readonly programCounter: number;
  readonly stackPointer: number;
  /** A thread of no lower rank can end the hold early, by being held in its place. */
  readonly rank: number;
  readonly length: number;
  readonly limit: number;
  readonly until: number;
}

export interface JitterState extends RandomState {
  /** The running CPU has reached a preemption point, and nothing has been decided about it. */
  atPoint: boolean;
  hold: Hold | undefined;
  /** For each CPU, when its stall ends. It is 0 if there is none. */
  readonly stalledUntil: number[];
  /** For each CPU, its latest point with interrupts on, unless it has taken one since. */
  readonly latest: ({ readonly site: number; readonly stackPage: number } | undefined)[];
  readonly sites: SiteTable;
}

/**
 * Varies a run's timing, to bring out races. It only ever makes a CPU or the disk slow, as a cache
 * miss or a busy host would, so timers keep their period. A stalled CPU takes an interrupt at once.
 *
 * A preemption point is a step beside a lock operation, and a site is such a point with its callers.
 * As in PCT, threads have random ranks, and few are preempted, but for long. A site's chance falls
 * with its visits, so a path that is taken once gets as much attention as one that is taken often.
 */
export class Jitter {
  private state: JitterState;
  private readonly odds: Odds;

  constructor(
    private readonly executor: Executor,
    private readonly cpus: readonly VirtualCpu[],
    private readonly seed: number,
  ) {
    this.state = {
      random: scramble(~seed) | 0,
      atPoint: false,
      hold: undefined,
      stalledUntil: cpus.map(() => 0),
      latest: cpus.map(() => undefined),
      sites: new SiteTable(),
    };
    this.odds = randomOdds(this.state, siteAimedAt(seed) !== 0);
  }

  get atPoint(): boolean {
    return this.state.atPoint;
  }

  get blockingSites(): BlockingSite[] {
    return this.state.sites.blockingSites;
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

  beforeInterrupt(): void {
    this.state.latest[this.executor.index] = undefined;
  }

  /** Ends the stalls that are over, and now and then stalls a CPU wherever it happens to be. */
  roundBegins(now: number): void {
    const { state } = this;
    for (const cpu of this.cpus) {
      if (state.stalledUntil[cpu.index] > now) continue;
      this.release(cpu);
      if (cpu.activity !== 'running' || !this.oneIn(this.odds.round)) continue;
      const span = cpu.interruptsEnabled ? SPANS.stall : SPANS.uninterruptibleStall;
      state.stalledUntil[cpu.index] = now + randomDuration(state, span);
    }
  }

  /** Asked between steps. If the running CPU is at a preemption point, it may stall there. */
  decide(cpu: VirtualCpu): void {
    const { state, executor } = this;
    if (!state.atPoint || executor.defersInterrupts) return;
    state.atPoint = false;
    if (cpu.activity !== 'running' || cpu.userMode) return;
    if (executor.acceptsInterrupts) {
      const hold = this.holdAtPoint(cpu);
      if (hold) state.stalledUntil[cpu.index] = hold.until;
    } else if (this.cpus.length > 1 && this.oneIn(this.odds.site(state.sites.visit(siteOf(cpu))))) {
      const length = randomDuration(state, SPANS.uninterruptibleStall);
      state.stalledUntil[cpu.index] = executor.now + length;
    }
  }

  /** Hears of a disk's command, and gives the time that it takes. */
  diskLatency(): number {
    const { state, currentHold: hold } = this;
    if (hold) {
      const until = Math.min(this.executor.now + hold.length, hold.limit);
      if (until > hold.until) this.replaceHold({ ...hold, until }, until);
    }
    return this.oneIn(this.odds.diskCommand) ? randomDuration(state, SPANS.diskLatency) : 0;
  }

  save(): JitterState {
    return copyOf(this.state);
  }

  restore(saved: JitterState): void {
    this.state = copyOf(saved);
  }

  private get currentHold(): Hold | undefined {
    const { hold } = this.state;
    return hold && hold.until > this.executor.now ? hold : undefined;
  }

  /** The hold, old or new, that keeps the running thread where it is. */
  private holdAtPoint(cpu: VirtualCpu): Hold | undefined {
    const { state, currentHold: hold } = this;
    const { now, stackPointer } = this.executor;
    const { programCounter, index } = cpu;
    const [site, stackPage, latest] = [
      siteOf(cpu),
      stackPointer >> Page.Shift,
      state.latest[index],
    ];
    if (latest && latest.stackPage !== stackPage) state.sites.markBlocking(latest.site);
    state.latest[index] = { site, stackPage };
    if (hold?.programCounter === programCounter && hold.stackPointer === stackPointer) return hold;

    const visits = state.sites.visit(site);
    const isAim = site === siteAimedAt(this.seed);
    if (!this.oneIn(isAim ? Math.ceil(visits / AIMED_VISITS) : this.odds.site(visits))) return;
    const rank = isAim ? AIMED_RANK : scramble(stackPage ^ scramble(this.seed));
    if (hold && hold.rank > rank) return undefined;
    const length = randomDuration(state, isAim ? SPANS.aimedHold : SPANS.hold);
    const [until, limit] = [now + length, now + MAX_PROLONGING * length];
    this.replaceHold({ programCounter, stackPointer, rank, length, limit, until }, 0);
    return state.hold;
  }

  /** If a CPU is stalled for the present hold, its stall gets a new end. */
  private replaceHold(hold: Hold, stallEnd: number): void {
    const { state } = this;
    const index = state.hold ? state.stalledUntil.indexOf(state.hold.until) : -1;
    if (index >= 0) state.stalledUntil[index] = stallEnd;
    state.hold = hold;
  }

  private oneIn(odds: number): boolean {
    return randomBelow(this.state, odds) === 0;
  }
}

function copyOf(state: JitterState): JitterState {
  const { stalledUntil, latest, sites } = state;
  return { ...state, stalledUntil: [...stalledUntil], latest: [...latest], sites: sites.clone() };
}

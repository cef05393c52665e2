import type { CachedInstruction, CodePage } from '../code/code-page';
import type { Core } from '../cpu/core';
import { type Accelerator, Outcome } from '../cpu/interpreter';
import { Word } from '../cpu/state';
import type { JitTuning } from '../machine';
import { Page } from '../memory/layout';
import type { WasmFunction, WasmMemory } from '../webassembly';
import { link } from './module';
import { Anchoring, MAX_UNCHECKED_STEPS } from './plan';
import { emitRegion } from './region-emitter';
import { findRegion } from './region-finder';
import { type Bailout, REGION_SHIFT } from './region-frame';
import { type Region, Regions } from './regions';
import { createDispatcher, createServices } from './runtime';

const DEFAULT_THRESHOLD = 320;
const DEFAULT_REGIONS = 4000;
/** A region takes in code that has run at least this fraction of the threshold. */
const WARM_FRACTION = 1 / 64;
/** How often a region is made anew to take in a path that has become hot. */
const MAX_GROWTHS = 4;
/** Guesses fail now and then, as on a new process's stack. This many so soon is a wrong guess. */
const MAX_FAILURES = 64;
const FAILURE_STEPS = 200_000;

const COMPILING_TOIL = 1000;

/** What the regions that began at one place have taught us. */
interface Experience {
  anchoring: Anchoring;
  pageFailures: number;
  growths: number;
}

export interface BreakpointMap {
  mayStop(page: CodePage, offset: number): boolean;
}

/** Decides what to compile and when, and runs it. */
export class Jit implements Accelerator {
  private readonly threshold: number;
  private readonly regions: Regions;
  private readonly services: readonly WasmFunction[];
  private readonly dispatch: WasmFunction;
  private readonly experience = new WeakMap<CachedInstruction, Experience>();

  constructor(
    private readonly core: Core,
    private readonly memory: WasmMemory,
    private readonly breakpoints: BreakpointMap,
    tuning: JitTuning = {},
  ) {
    this.threshold = tuning.threshold ?? DEFAULT_THRESHOLD;
    this.regions = new Regions(memory.buffer, tuning.regions ?? DEFAULT_REGIONS);
    this.services = createServices(core, memory);
    this.dispatch = createDispatcher(memory, this.regions.table);
    core.code.onClear = () => this.regions.live.forEach((region) => this.regions.remove(region));
  }

  enter(page: CodePage, offset: number, cached: CachedInstruction, heat: number): Outcome {
    const { state } = this.core;
    if (
      state[Word.Budget] <= MAX_UNCHECKED_STEPS ||
      state[Word.UnflatSegments] !== 0 ||
      state[Word.InterruptShadow] !== 0
    ) {
      return Outcome.Declined;
    }
    if (!this.regions.at(page, offset)) {
      cached.heat += heat;
      if (cached.heat < this.threshold || !this.heated(page, offset, cached))
        return Outcome.Declined;
    }
    const result = this.dispatch();
    if (result === 0) return Outcome.Left;
    const region = this.regions.numbered(result >> REGION_SHIFT);
    const bailout = region.bailouts[result & ((1 << REGION_SHIFT) - 1)];
    state[Word.Eip] = bailout.address;
    state[Word.Budget] -= bailout.steps;
    if (bailout.cause !== 'instruction') this.guessFailed(region, bailout);
    return Outcome.BailedOut;
  }

  /** Only the regions that would run past it need go. */
  breakpointChanged(address: number): void {
    for (const region of this.regions.live) {
      const page = region.instructions.get(address);
      if (!page || !this.breakpoints.mayStop(page, address & Page.OffsetMask)) continue;
      this.regions.remove(region);
      // Stepping moves its breakpoints all the time, so there is no hurry.
      region.entry.heat = this.threshold >> 1;
    }
  }

  /** Says whether there may now be something to run. */
  private heated(page: CodePage, offset: number, entry: CachedInstruction): boolean {
    if (this.breakpoints.mayStop(page, offset) || this.growRegionsThatLeaveAt(page, offset)) {
      entry.heat = 0;
      return false;
    }
    const number = this.regions.nextNumber;
    if (number === undefined) {
      this.core.code.clear();
      return true;
    }
    return this.compile(number, page, offset, entry);
  }

  /** They are compiled again when next entered, and then take this code in. */
  private growRegionsThatLeaveAt(page: CodePage, offset: number): boolean {
    let found = false;
    for (const region of this.regions.live) {
      if (region.page.mode !== page.mode || !region.coldExits.includes(page.address + offset))
        continue;
      if (this.core.code.peek(page.mode, region.page.address) !== region.page) continue;
      if (this.experienceOf(region.entry).growths++ >= MAX_GROWTHS) continue;
      this.regions.remove(region);
      found = true;
    }
    return found;
  }

  private compile(
    number: number,
    page: CodePage,
    offset: number,
    entry: CachedInstruction,
  ): boolean {
    const { anchoring, pageFailures } = this.experienceOf(entry);
    const { sites, coldExits } = findRegion(
      {
        pageAt: (address) =>
          address === page.address
            ? page
            : pageFailures < 2
              ? this.core.code.peek(page.mode, address)
              : undefined,
        mustInterpret: (other, at) => this.breakpoints.mayStop(other, at),
        regionSize: (other, at) => this.regions.at(other, at)?.size ?? 0,
        minimumRuns: Math.ceil(this.threshold * WARM_FRACTION),
      },
      page.address + offset,
    );
    if (sites.length === 0) {
      entry.heat = 0;
      return false;
    }
    this.core.addToil(COMPILING_TOIL);
    const { code, bailouts } = emitRegion(number, sites, anchoring);
    const instructions = new Map(sites.map(({ recording, pages }) => [recording.here, pages[0]]));
    this.regions.add(
      {
        number,
        page,
        offset,
        entry,
        instructions,
        size: sites.length,
        coldExits,
        bailouts,
        failures: 0,
        failingSince: this.core.position,
      },
      link(code, { memory: this.memory, functions: this.services }),
    );
    return true;
  }

  private guessFailed(region: Region, { cause }: Bailout): void {
    const { position } = this.core;
    if (Math.abs(position - region.failingSince) > FAILURE_STEPS) {
      region.failingSince = position;
      region.failures = 0;
    }
    if (++region.failures < MAX_FAILURES) return;
    const experience = this.experienceOf(region.entry);
    if (cause === 'page') experience.pageFailures++;
    else if (cause === 'anchor') experience.anchoring++;
    else if (experience.growths++ >= MAX_GROWTHS) return;
    this.regions.remove(region);
  }

  private experienceOf(entry: CachedInstruction): Experience {
    let experience = this.experience.get(entry);
    if (!experience)
      this.experience.set(
        entry,
        (experience = { anchoring: Anchoring.EspAndEbp, pageFailures: 0, growths: 0 }),
      );
    return experience;
  }
}

import type { Instruction } from '../x86/cpu/instruction';
import type { CachedInstruction, CodePage } from './cache/code-page';
import type { X86Executor as Executor } from '../x86/cpu/executor';
import { type Accelerator, ArrivedBy } from './accelerator';
import { Word } from '../x86/cpu/state';
import type { JitTuning } from '../machine';
import { Page } from '../memory/layout';
import { createTable, type WasmFunction, type WasmMemory } from '../webassembly';
import { Dispatched, Dispatcher, emitDispatcher, emitScout } from './dispatcher';
import { Handlers, MAX_HANDLERS, NO_HANDLER } from './handlers/handlers';
import { Record, Records } from './handlers/records';
import { link, type Linkage } from './wasm/module';
import { Anchoring } from './regions/plan';
import { emitRegion } from './regions/region-emitter';
import { findRegion } from './regions/region-finder';
import { type Bailout, REGION_SHIFT } from './regions/region-frame';
import { type Region, Regions } from './regions/regions';
import { createServices } from './runtime';
import { hostServices } from './services';

const DEFAULT_THRESHOLD = 4000;
const DEFAULT_HANDLER_THRESHOLD = 30;
/** What a step that needs the interpreter adds to the heat of the place last jumped to. */
const INTERPRETING_HEAT = 4;
const DEFAULT_REGIONS = 4000;
/** A region takes in code that has run at least this fraction of the threshold. */
const WARM_FRACTION = 1 / 64;
/** How often a region is made anew to take in a path that has become hot. */
const MAX_GROWTHS = 4;
/** Guesses fail now and then, as on a new process's stack. This many so soon is a wrong guess. */
const MAX_FAILURES = 64;
const FAILURE_STEPS = 200_000;

const COMPILING_HOST_WORK = 1000;

/** What the regions that began at one place have taught us. */
interface Experience {
  anchoring: Anchoring;
  pageFailures: number;
  growths: number;
}

export interface BreakpointMap {
  mayStop(page: CodePage<Instruction>, offset: number): boolean;
}

/** Decides what to compile and when, and runs it. */
export class Jit implements Accelerator<Instruction> {
  private readonly threshold: number;
  private readonly words: Int32Array;
  private readonly regions: Regions;
  private readonly records: Records;
  private readonly handlers: Handlers;
  private readonly linkage: Linkage;
  private readonly dispatch: WasmFunction;
  private readonly scout: WasmFunction;
  /** By the record of the region's first instruction. */
  private readonly experience = new Map<number, Experience>();
  private helperError: Error | undefined = undefined;

  constructor(
    private readonly executor: Executor,
    memory: WasmMemory,
    private readonly breakpoints: BreakpointMap,
    tuning: JitTuning = {},
  ) {
    const capacity = tuning.regions ?? DEFAULT_REGIONS;
    const services = createServices(
      hostServices(executor, (error) => (this.helperError = error)),
      memory,
    );
    const table = createTable(1 + capacity + MAX_HANDLERS);
    this.threshold = tuning.threshold ?? DEFAULT_THRESHOLD;
    this.words = new Int32Array(memory.buffer);
    this.linkage = { memory, tables: [services] };
    this.records = new Records(memory.buffer);
    this.regions = new Regions(memory.buffer, table, capacity);
    this.handlers = new Handlers(
      tuning.handlerThreshold ?? DEFAULT_HANDLER_THRESHOLD,
      (code, number) => {
        table.set(1 + capacity + number, link(code, this.linkage));
        return 1 + capacity + number;
      },
    );
    this.dispatch = link(emitDispatcher(this.threshold), { memory, tables: [services, table] });
    this.scout = link(emitScout(), { memory, tables: [services, table] });
    executor.code.onClear = () => {
      this.regions.live.forEach((region) => this.regions.remove(region));
      this.records.clear();
      this.words[Dispatcher.Head >> 2] = 0;
      this.experience.clear();
    };
  }

  /** Wraps round at 32 bits. */
  get handledSteps(): number {
    return this.words[Dispatcher.HandledSteps >> 2];
  }

  run(arrival: ArrivedBy): boolean {
    const { state, stopAddress } = this.executor;
    if (stopAddress !== undefined) {
      if (this.scout(stopAddress) === Dispatched.Arrived) this.executor.cutShort();
      return false;
    }
    let result = this.dispatch(arrival);
    while (result === Dispatched.Hot) result = this.dispatch(this.heated());
    if (result === Dispatched.Stopped) return false;
    const region = this.regions.numbered(result >> REGION_SHIFT);
    const bailout = region.bailouts[result & ((1 << REGION_SHIFT) - 1)];
    state[Word.Eip] = bailout.address;
    state[Word.Budget] -= bailout.steps;
    // The helper may have done half of its work on a chip, so it must not be run again.
    if (bailout.cause === 'helper') throw this.helperError!;
    if (bailout.cause !== 'instruction') this.guessFailed(region, bailout);
    return true;
  }

  interpreting(
    page: CodePage<Instruction>,
    offset: number,
    cached: CachedInstruction<Instruction>,
  ): void {
    const { records } = this;
    if (cached.isSettled) return this.warmHead();
    if (this.executor.state[Word.UnflatSegments] !== 0) return;
    const record = records.at(page, offset) || records.add(page, offset);
    if (record === 0 || cached.runs < 2 || this.breakpoints.mayStop(page, offset)) return;
    const handler = cached.nextPage
      ? NO_HANDLER
      : this.handlers.find(cached.instruction, page.privilege);
    if (handler === undefined) return;
    records.attach(record, handler, cached.instruction);
    cached.isSettled = true;
  }

  /** Only the code that would run past it need go. */
  breakpointChanged(address: number): void {
    const offset = address & Page.OffsetMask;
    for (const page of this.executor.code.pages) {
      const cached = page.instructions[offset];
      if (page.address + offset !== address || !cached?.isSettled) continue;
      cached.isSettled = false;
      this.records.set(this.records.at(page, offset), Record.Handler, NO_HANDLER);
    }
    for (const region of this.regions.live) {
      const page = region.instructions.get(address);
      if (!page || !this.breakpoints.mayStop(page, offset)) continue;
      this.regions.remove(region);
      // Stepping moves its breakpoints all the time, so there is no hurry.
      this.records.set(region.entry, Record.Heat, this.threshold >> 1);
    }
  }

  /** A region would save most where handlers keep having to give way to the interpreter. */
  private warmHead(): void {
    const { records } = this;
    const head = this.words[Dispatcher.Head >> 2];
    if (head === 0) return;
    const heat = records.get(head, Record.Heat) + INTERPRETING_HEAT;
    records.set(head, Record.Heat, Math.min(heat, this.threshold));
  }

  /** Acts on the next instruction's heat, and says how to go on. */
  private heated(): ArrivedBy {
    const { executor, records } = this;
    const eip = executor.state[Word.Eip];
    const offset = eip & Page.OffsetMask;
    const { page } = executor.code.fetch(executor.codeMode, eip);
    const entry = records.at(page, offset);
    if (!this.breakpoints.mayStop(page, offset) && !this.growRegionsThatLeaveAt(page, offset)) {
      const number = this.regions.nextNumber;
      if (number === undefined) executor.code.clear();
      else if (this.compile(number, page, offset, entry)) return ArrivedBy.Jump;
    }
    records.set(entry, Record.Heat, 0);
    return ArrivedBy.Straight;
  }

  /** They are compiled again when next entered, and then take this code in. */
  private growRegionsThatLeaveAt(page: CodePage<Instruction>, offset: number): boolean {
    let found = false;
    for (const region of this.regions.live) {
      if (region.page.mode !== page.mode || !region.coldExits.includes(page.address + offset))
        continue;
      if (this.executor.code.peek(page.mode, region.page.address) !== region.page) continue;
      if (this.experienceOf(region.entry).growths++ >= MAX_GROWTHS) continue;
      this.regions.remove(region);
      found = true;
    }
    return found;
  }

  private runsOf(page: CodePage<Instruction>, offset: number): number {
    const record = this.records.at(page, offset);
    const handled = record === 0 ? 0 : this.records.get(record, Record.Runs) >>> 0;
    return handled + (page.instructions[offset]?.runs ?? 0);
  }

  private compile(
    number: number,
    page: CodePage<Instruction>,
    offset: number,
    entry: number,
  ): boolean {
    const { anchoring, pageFailures } = this.experienceOf(entry);
    const { sites, coldExits } = findRegion(
      {
        pageAt: (address) =>
          address === page.address
            ? page
            : pageFailures < 2
              ? this.executor.code.peek(page.mode, address)
              : undefined,
        mustInterpret: (other, at) => this.breakpoints.mayStop(other, at),
        regionAt: (other, at) => this.regions.at(other, at),
        runsOf: (other, at) => this.runsOf(other, at),
        minimumRuns: Math.ceil(this.threshold * WARM_FRACTION),
      },
      page.address + offset,
    );
    if (sites.length === 0) return false;
    this.executor.addHostWork(COMPILING_HOST_WORK);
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
        failingSince: this.executor.position,
      },
      link(code, this.linkage),
    );
    return true;
  }

  private guessFailed(region: Region, { cause }: Bailout): void {
    const { position } = this.executor;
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

  private experienceOf(entry: number): Experience {
    let experience = this.experience.get(entry);
    if (!experience)
      this.experience.set(
        entry,
        (experience = { anchoring: Anchoring.EspAndEbp, pageFailures: 0, growths: 0 }),
      );
    return experience;
  }
}

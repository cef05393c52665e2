import type { EngineStatistics, JitTuning } from '../machine';
import { Page, TurnWord } from '../memory/layout';
import { createTable, type WasmFunction, type WasmMemory } from '../webassembly';
import { type AcceleratedExecutor, type Accelerator, ArrivedBy } from './accelerator';
import type { CachedInstruction, CodePage, DecodedInstruction } from './cache/code-page';
import { Dispatched, DispatcherWord, emitDispatcher, emitRunToAddress } from './dispatcher';
import type { FrontEnd } from './front-end';
import { Handlers, MAX_HANDLERS, NO_HANDLER } from './handlers/handlers';
import { InstructionRecord, InstructionRecords } from './handlers/records';
import { Anchoring } from './regions/anchors';
import { emitRegion } from './regions/region-emitter';
import { findRegion } from './regions/region-finder';
import { type Bailout, REGION_SHIFT } from './regions/region-frame';
import { type Region, Regions } from './regions/regions';
import { createServiceTable } from './service-table';
import { link, type Linkage } from './wasm/module';

const DEFAULT_THRESHOLD = 4000;
const DEFAULT_HANDLER_THRESHOLD = 30;
/** What a step that needs the interpreter adds to the heat of the place last jumped to. */
const INTERPRETING_HEAT = 4;
const DEFAULT_REGIONS = 4000;
/** A region takes in code that has run at least this fraction of the threshold. */
const WARM_FRACTION = 1 / 64;
/** How often a region is made anew to take in a path that has become hot. */
const MAX_GROWTHS = 4;
/**
 * A good guess still fails now and then, as on a new process's stack. One that fails this often
 * within this many steps is wrong, and its region is compiled again without it.
 */
const MAX_FAILURES = 64;
const FAILURE_STEPS = 200_000;
/** Once this many regions from one place were wrong about another page, the next keeps to its own. */
const MAX_PAGE_FAILURES = 2;

/** Compiling a region takes the host about as long as interpreting this many steps. */
const COMPILING_HOST_WORK = 1000;

/** What went wrong with the earlier regions that began at one place, for the next to avoid. */
interface RegionFeedback {
  anchoring: Anchoring;
  pageFailures: number;
  growths: number;
}

interface BreakpointMap {
  /** Whether the instruction there must be left to the interpreter. */
  mayStop(page: CodePage, offset: number): boolean;
}

/** Decides what to compile and when, and runs it. */
export class Jit<I extends DecodedInstruction> implements Accelerator<I> {
  private readonly threshold: number;
  private readonly words: Int32Array;
  private readonly regions: Regions;
  private readonly records: InstructionRecords;
  private readonly handlers: Handlers<I>;
  private readonly linkage: Linkage;
  private readonly dispatch: WasmFunction;
  private readonly runToAddress: WasmFunction;
  /** The key is the record of the region's first instruction. */
  private readonly feedback = new Map<number, RegionFeedback>();
  private helperError: Error | undefined = undefined;
  /** The first counts the steps of both regions and handlers. */
  private compiledSteps = 0;
  private handlerSteps = 0;

  constructor(
    private readonly frontEnd: FrontEnd<I>,
    private readonly executor: AcceleratedExecutor<I>,
    memory: WasmMemory,
    private readonly breakpoints: BreakpointMap,
    tuning: JitTuning = {},
  ) {
    const capacity = tuning.regions ?? DEFAULT_REGIONS;
    const services = createServiceTable(
      frontEnd,
      executor,
      memory,
      (error) => (this.helperError = error),
    );
    const table = createTable(1 + capacity + MAX_HANDLERS);
    this.threshold = tuning.threshold ?? DEFAULT_THRESHOLD;
    this.words = new Int32Array(memory.buffer);
    this.linkage = { memory, tables: [services] };
    this.records = new InstructionRecords(memory.buffer);
    this.regions = new Regions(memory.buffer, table, capacity);
    this.handlers = new Handlers(
      frontEnd,
      tuning.handlerThreshold ?? DEFAULT_HANDLER_THRESHOLD,
      (code, number) => {
        table.set(1 + capacity + number, link(code, this.linkage));
        return 1 + capacity + number;
      },
    );
    this.dispatch = link(emitDispatcher(frontEnd.layout, this.threshold), {
      memory,
      tables: [services, table],
    });
    this.runToAddress = link(emitRunToAddress(frontEnd.layout), {
      memory,
      tables: [services, table],
    });
    executor.code.onClear = () => {
      this.regions.live.forEach((region) => this.regions.remove(region));
      this.records.clear();
      this.words[DispatcherWord.Head >> 2] = 0;
      this.feedback.clear();
    };
  }

  get statistics(): EngineStatistics {
    return { regionSteps: this.compiledSteps - this.handlerSteps, handlerSteps: this.handlerSteps };
  }

  run(arrival: ArrivedBy): boolean {
    const { executor, words } = this;
    const start = executor.position;
    const bailout = this.runCompiledCode(arrival);
    this.compiledSteps += executor.position - start;
    this.handlerSteps += words[DispatcherWord.HandlerSteps >> 2];
    words[DispatcherWord.HandlerSteps >> 2] = 0;
    // The helper may have done half of its work on a chip, so it must not be run again.
    if (bailout?.cause === 'helper') throw this.helperError!;
    return bailout !== undefined;
  }

  interpreting(page: CodePage<I>, offset: number, cached: CachedInstruction<I>): void {
    const { records } = this;
    if (cached.isSettled) return this.heatLastJumpTarget();
    if (!this.frontEnd.canCompile(this.executor.state)) return;
    const record = records.at(page, offset) || records.add(page, offset);
    if (record === 0 || cached.runs < 2 || this.breakpoints.mayStop(page, offset)) return;
    const { instruction } = cached;
    const handler = cached.nextPage ? NO_HANDLER : this.handlers.find(instruction, page.user);
    if (handler === undefined) return;
    records.attach(record, handler, instruction.length, this.frontEnd.operandSlotsOf(instruction));
    cached.isSettled = true;
  }

  /** Drops the handler and the regions that would run past a breakpoint at this address. */
  breakpointChanged(address: number): void {
    const offset = address & Page.OffsetMask;
    for (const page of this.executor.code.pages) {
      const cached = page.instructions[offset];
      if (page.address + offset !== address || !cached?.isSettled) continue;
      cached.isSettled = false;
      this.records.set(this.records.at(page, offset), InstructionRecord.Handler, NO_HANDLER);
    }
    for (const region of this.regions.live) {
      const page = region.instructions.get(address);
      if (!page || !this.breakpoints.mayStop(page, offset)) continue;
      this.regions.remove(region);
      // Stepping moves its breakpoints all the time, so the code must warm up again first.
      this.records.set(region.entry, InstructionRecord.Heat, this.threshold >> 1);
    }
  }

  /** If a region bails out, this leaves the CPU just before the instruction that it gave up on. */
  private runCompiledCode(arrival: ArrivedBy): Bailout | undefined {
    const { state, stopAddress } = this.executor;
    if (stopAddress !== undefined) {
      if (this.runToAddress(stopAddress) === Dispatched.AtStopAddress) this.executor.cutShort();
      return undefined;
    }
    let result = this.dispatch(arrival);
    while (result === Dispatched.Hot) result = this.dispatch(this.compileHotCode());
    if (result === Dispatched.Stopped) return undefined;
    const region = this.regions.numbered(result >> REGION_SHIFT);
    const bailout = region.bailouts[result & ((1 << REGION_SHIFT) - 1)];
    state[this.frontEnd.layout.programCounter] = bailout.address;
    state[TurnWord.Budget] -= bailout.steps;
    if (bailout.cause !== 'instruction' && bailout.cause !== 'helper')
      this.guessFailed(region, bailout);
    return bailout;
  }

  /** A region would save most where handlers keep having to give way to the interpreter. */
  private heatLastJumpTarget(): void {
    const { records } = this;
    const head = this.words[DispatcherWord.Head >> 2];
    if (head === 0) return;
    const heat = records.get(head, InstructionRecord.Heat) + INTERPRETING_HEAT;
    records.set(head, InstructionRecord.Heat, Math.min(heat, this.threshold));
  }

  /** Makes or grows a region for the next instruction, and says how the dispatcher is to go on. */
  private compileHotCode(): ArrivedBy {
    const { executor, records } = this;
    const pc = executor.state[this.frontEnd.layout.programCounter];
    const offset = pc & Page.OffsetMask;
    const { page } = executor.code.fetch(executor.codeMode, pc);
    const entry = records.at(page, offset);
    if (!this.breakpoints.mayStop(page, offset) && !this.growRegionsThatLeaveAt(page, offset)) {
      const number = this.regions.nextNumber;
      if (number === undefined) executor.code.clear();
      else if (this.compile(number, page, offset, entry)) return ArrivedBy.Jump;
    }
    records.set(entry, InstructionRecord.Heat, 0);
    return ArrivedBy.Straight;
  }

  /** Removes them, so that they are compiled again when next entered, this time with this code. */
  private growRegionsThatLeaveAt(page: CodePage<I>, offset: number): boolean {
    let found = false;
    for (const region of this.regions.live) {
      if (region.page.mode !== page.mode || !region.coldExits.includes(page.address + offset))
        continue;
      if (this.executor.code.peek(page.mode, region.page.address) !== region.page) continue;
      if (this.feedbackOf(region.entry).growths++ >= MAX_GROWTHS) continue;
      this.regions.remove(region);
      found = true;
    }
    return found;
  }

  private runsOf(page: CodePage, offset: number): number {
    const record = this.records.at(page, offset);
    const handled = record === 0 ? 0 : this.records.get(record, InstructionRecord.Runs) >>> 0;
    return handled + (page.instructions[offset]?.runs ?? 0);
  }

  private compile(number: number, page: CodePage<I>, offset: number, entry: number): boolean {
    const { anchoring, pageFailures } = this.feedbackOf(entry);
    const { sites, coldExits } = findRegion(
      this.frontEnd,
      {
        pageAt: (address) =>
          address === page.address
            ? page
            : pageFailures < MAX_PAGE_FAILURES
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
    const { code, bailouts } = emitRegion(this.frontEnd.layout, number, sites, anchoring);
    const instructions = new Map(sites.map(({ ir, pages }) => [ir.here, pages[0]]));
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
    const feedback = this.feedbackOf(region.entry);
    if (cause === 'page') feedback.pageFailures++;
    else if (cause === 'anchor') feedback.anchoring++;
    else if (feedback.growths++ >= MAX_GROWTHS) return;
    this.regions.remove(region);
  }

  private feedbackOf(entry: number): RegionFeedback {
    let feedback = this.feedback.get(entry);
    if (!feedback)
      this.feedback.set(
        entry,
        (feedback = { anchoring: Anchoring.StackAndFrame, pageFailures: 0, growths: 0 }),
      );
    return feedback;
  }
}

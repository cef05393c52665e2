import { Page } from '../../memory/layout';
import { type AcceleratedExecutor, ArrivedBy } from '../accelerator';
import type { CodePage, DecodedInstruction } from '../cache/code-page';
import type { FrontEnd } from '../front-end';
import { InstructionRecord, type InstructionRecords } from '../handlers/records';
import { link, type Linkage } from '../wasm/module';
import { Anchoring } from './anchors';
import { emitRegion } from './region-emitter';
import { findRegion } from './region-finder';
import type { Bailout } from './region-frame';
import type { Region, Regions } from './regions';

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

export interface BreakpointMap {
  /** Whether the instruction there must be left to the interpreter. */
  mayStop(page: CodePage, offset: number): boolean;
}

/** Decides when a region is compiled, and when it is thrown away to be compiled differently. */
export class RegionCompiler<I extends DecodedInstruction> {
  /** The key is the record of the region's first instruction. */
  private readonly feedback = new Map<number, RegionFeedback>();

  constructor(
    private readonly frontEnd: FrontEnd<I>,
    private readonly executor: AcceleratedExecutor<I>,
    private readonly regions: Regions,
    private readonly records: InstructionRecords,
    private readonly breakpoints: BreakpointMap,
    private readonly linkage: Linkage,
    private readonly threshold: number,
  ) {}

  clear(): void {
    this.regions.live.forEach((region) => this.regions.remove(region));
    this.feedback.clear();
  }

  breakpointChanged(address: number): void {
    const offset = address & Page.OffsetMask;
    for (const region of this.regions.live) {
      const page = region.instructions.get(address);
      if (!page || !this.breakpoints.mayStop(page, offset)) continue;
      this.regions.remove(region);
      // Stepping moves its breakpoints all the time, so the code must warm up again first.
      this.records.set(region.entry, InstructionRecord.Heat, this.threshold >> 1);
    }
  }

  guessFailed(region: Region, { cause }: Bailout): void {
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

  /** Makes or grows a region for the next instruction, and says how the dispatcher is to go on. */
  compileHotCode(): ArrivedBy {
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

import type { EngineStatistics, JitTuning } from '../machine';
import { Page, TurnWord } from '../memory/layout';
import { createTable, type WasmFunction, type WasmMemory } from '../webassembly';
import type { AcceleratedExecutor, Accelerator, ArrivedBy } from './accelerator';
import type { CachedInstruction, CodePage, DecodedInstruction } from './cache/code-page';
import { Dispatched, DispatcherWord, emitDispatcher, emitRunToAddress } from './dispatcher';
import type { FrontEnd } from './front-end';
import { Handlers, MAX_HANDLERS, NO_HANDLER } from './handlers/handlers';
import { InstructionRecord, InstructionRecords } from './handlers/records';
import { type BreakpointMap, RegionCompiler } from './regions/region-compiler';
import { type Bailout, REGION_SHIFT } from './regions/region-frame';
import { Regions } from './regions/regions';
import { createServiceTable } from './service-table';
import { link } from './wasm/module';

const DEFAULT_THRESHOLD = 4000;
const DEFAULT_HANDLER_THRESHOLD = 30;
/** What a step that needs the interpreter adds to the heat of the place last jumped to. */
const INTERPRETING_HEAT = 4;
const DEFAULT_REGIONS = 4000;

/** Runs code in WebAssembly. It gives warm instructions their handlers, and hot ones regions. */
export class Jit<I extends DecodedInstruction> implements Accelerator<I> {
  private readonly threshold: number;
  private readonly words: Int32Array;
  private readonly regions: Regions;
  private readonly records: InstructionRecords;
  private readonly handlers: Handlers<I>;
  private readonly compiler: RegionCompiler<I>;
  private readonly dispatch: WasmFunction;
  private readonly runToAddress: WasmFunction;
  private helperError: Error | undefined = undefined;
  private handlerSteps = 0;
  /** This counts the steps of both regions and handlers. */
  private compiledSteps = 0;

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
    const linkage = { memory, tables: [services] };
    this.records = new InstructionRecords(memory.buffer);
    this.regions = new Regions(memory.buffer, table, capacity);
    this.handlers = new Handlers(
      frontEnd,
      tuning.handlerThreshold ?? DEFAULT_HANDLER_THRESHOLD,
      (code, number) => {
        table.set(1 + capacity + number, link(code, linkage));
        return 1 + capacity + number;
      },
    );
    this.compiler = new RegionCompiler(
      frontEnd,
      executor,
      this.regions,
      this.records,
      breakpoints,
      linkage,
      this.threshold,
    );
    const withCode = { memory, tables: [services, table] };
    this.dispatch = link(emitDispatcher(frontEnd.layout, this.threshold), withCode);
    this.runToAddress = link(emitRunToAddress(frontEnd.layout), withCode);
    executor.code.onClear = () => {
      this.compiler.clear();
      this.records.clear();
      this.words[DispatcherWord.Head >> 2] = 0;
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
    const handler = cached.nextPage
      ? NO_HANDLER
      : this.handlers.find(instruction, page.user, page.address + offset);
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
    this.compiler.breakpointChanged(address);
  }

  /** If a region bails out, this leaves the CPU just before the instruction that it gave up on. */
  private runCompiledCode(arrival: ArrivedBy): Bailout | undefined {
    const { state, stopAddress } = this.executor;
    if (stopAddress !== undefined) {
      if (this.runToAddress(stopAddress) === Dispatched.AtStopAddress) this.executor.cutShort();
      return undefined;
    }
    let result = this.dispatch(arrival);
    while (result === Dispatched.Hot) result = this.dispatch(this.compiler.compileHotCode());
    if (result === Dispatched.Stopped) return undefined;
    const region = this.regions.numbered(result >> REGION_SHIFT);
    const bailout = region.bailouts[result & ((1 << REGION_SHIFT) - 1)];
    state[this.frontEnd.layout.programCounter] = bailout.address;
    state[TurnWord.Budget] -= bailout.steps;
    if (bailout.cause !== 'instruction' && bailout.cause !== 'helper')
      this.compiler.guessFailed(region, bailout);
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
}

import { type Accelerator, ArrivedBy } from '../../jit/accelerator';
import type { CodeCache } from '../../jit/cache/code-cache';
import type { CodeMode } from '../../jit/cache/code-page';
import { TraceKind } from '../../kernel-trace';
import type { Trap } from '../../machine';
import { type AccessSize, Page, TurnWord } from '../../memory/layout';
import { type AccessRecorder, accessRecorder } from '../../memory/access-recorder';
import type { Tracing } from '../../memory/trace-buffer';
import type { JumpRole, Value32 } from '../../jit/builder';
import type { Helper, HelperContext, X86Builder } from './builder';
import { fault, Vector } from './fault';
import { arithmeticFlagsOf, conditionOf } from './flags';
import type { Instruction } from './instruction';
import type { Operand } from './operand';
import { Numbers } from '../../jit/numbers';
import { Flag, Segment, SegmentField, segmentWord, Word } from './state';
import { debugWord } from './system/control-registers';
import { enterHandler } from './system/gates';
import { deliver, trapAt } from './system/interrupts';
import { modifyKind, tracedAccess } from './tracing';

/** The bit of DR6 that says that the trap flag caused the exception. */
const SINGLE_STEPPED = 1 << 14;
/** Decoding an instruction, perhaps on a new page, takes the host as long as this many steps. */
const DECODING_HOST_WORK = 20;
const MAX_RUNS = 1 << 29;

/** The executor, as the interpreter sees it. */
export interface InterpreterContext extends HelperContext {
  readonly code: CodeCache<Instruction>;
  readonly codeMode: CodeMode;
  /** Whether a segment's default size is 32 bits. */
  isBig(segment: Segment): boolean;
}

/** Runs instructions one at a time, by carrying out their descriptions directly. */
export class Interpreter extends Numbers implements X86Builder {
  accelerator: Accelerator<Instruction> | undefined = undefined;
  here = 0;
  next = 0;
  private target = 0;
  private arrival = ArrivedBy.Straight;
  /** What `known` has been given during this instruction. */
  private seen: number[] | undefined = undefined;
  private readonly state: Int32Array;

  constructor(private readonly executor: InterpreterContext) {
    super();
    this.state = executor.state;
  }

  get privilege(): number {
    return this.state[Word.Privilege];
  }

  get stackSize(): 2 | 4 {
    return this.executor.isBig(Segment.Ss) ? 4 : 2;
  }

  get tracing(): Tracing {
    return this.executor.trace.tracingAt(this.state[Word.Eip]);
  }

  /** Runs until the budget is spent or a fault is thrown. */
  run(): void {
    const { state, executor } = this;
    const { code } = executor;
    // Compiled code does not report its accesses, so it cannot run while there is a journal.
    const accelerator = executor.mmu.journal ? undefined : this.accelerator;
    while (state[TurnWord.Budget] > 0) {
      let bailedOut = false;
      if (accelerator && state[Word.UnflatSegments] === 0 && state[Word.InterruptShadow] === 0) {
        bailedOut = accelerator.run(this.arrival);
        // A region that bailed out would only do so again here, so the interpreter takes a step.
        this.arrival = bailedOut ? ArrivedBy.Straight : ArrivedBy.Jump;
        if (state[TurnWord.Budget] <= 0) return;
      }
      const eip = (this.here = state[Word.Eip]);
      const linear = (state[segmentWord(Segment.Cs, SegmentField.Base)] + eip) | 0;
      const offset = linear & Page.OffsetMask;
      let { page } = code.fetch(executor.codeMode, linear);
      let cached = page.instructions[offset];
      if (page.hasBreakpoints && executor.listener.stopsAt(linear)) return;
      if (cached === undefined || cached.nextPage !== undefined) {
        cached = code.instructionAt(executor.codeMode, linear);
        // Fetching the next page may have emptied the cache, so this page is looked up again.
        if (cached.nextPage !== undefined) page = code.fetch(executor.codeMode, linear).page;
      }

      const { instruction } = cached;
      const last = (eip >>> 0) + instruction.length - 1;
      if (last > state[segmentWord(Segment.Cs, SegmentField.Limit)] >>> 0)
        throw fault(Vector.GeneralProtection);
      if (cached.runs < MAX_RUNS) cached.runs++;
      this.target = this.next = (last + 1) | 0;
      this.arrival = bailedOut ? ArrivedBy.Jump : ArrivedBy.Straight;
      accelerator?.interpreting(page, offset, cached);
      state[Word.InterruptShadow] = 0;
      this.seen = undefined;
      executor.addHostWork(cached.runs === 1 ? DECODING_HOST_WORK : 1);
      instruction.semantics(this, instruction);
      if (this.seen) cached.remember(this.seen);
      state[Word.Eip] = this.target;
      state[TurnWord.Budget]--;
      if (
        executor.stopAddress !== undefined &&
        (executor.busy || executor.stopAddress === this.target)
      )
        executor.cutShort();
    }
  }

  /** Runs one instruction with the trap flag set, and the debug exception that follows it. */
  runTraced(): void {
    const { state, executor } = this;
    const { position } = executor;
    const opcode = this.opcodeAhead();
    this.run();
    // A software interrupt clears the flag and is not traced; `popf` clears it and is.
    const enteredHandler =
      opcode >= 0xcc && opcode <= 0xce && (state[Word.Flags] & Flag.Trap) === 0;
    if (executor.position === position || enteredHandler) return;
    state[debugWord(6)] |= SINGLE_STEPPED;
    state[Word.InterruptShadow] = 0;
    deliver(executor, trapAt(executor, 'exception', Vector.Debug, state[Word.Eip]));
  }

  /** Enters a trap handler, between two instructions. */
  enterHandler(trap: Trap): void {
    this.seen = undefined;
    enterHandler(this, trap);
    this.state[Word.Eip] = this.target;
  }

  /** Tells it that control has come from elsewhere, such as another CPU's turn. */
  arrive(): void {
    this.arrival = ArrivedBy.Jump;
  }

  beyond(distance: number): number {
    return (this.next + distance) | 0;
  }

  immediate({ value }: Operand): number {
    return value;
  }

  get(word: Word | TurnWord): number {
    return this.state[word];
  }

  set(word: Word, value: number): void {
    this.state[word] = value;
  }

  condition(code: number): number {
    const { state } = this;
    return conditionOf(
      this,
      state[Word.FlagKind],
      state[Word.FlagA],
      state[Word.FlagB],
      code,
    ) as number;
  }

  arithmeticFlags(): number {
    const { state } = this;
    return arithmeticFlagsOf(
      this,
      state[Word.FlagKind],
      state[Word.FlagA],
      state[Word.FlagB],
    ) as number;
  }

  loadVirtual(address: number, size: AccessSize, user: boolean): number {
    return this.executor.mmu.read(address, size, user);
  }

  storeVirtual(address: number, size: AccessSize, user: boolean, value: number): void {
    this.executor.mmu.write(address, size, value, user);
  }

  modifyVirtual(
    address: number,
    size: AccessSize,
    user: boolean,
    change: (old: number) => number,
  ): void {
    const { mmu } = this.executor;
    mmu.checkWritable(address, size, user);
    mmu.write(address, size, change(mmu.read(address, size, user)), user);
  }

  load(segment: Segment, offset: number, size: AccessSize): number {
    const { executor } = this;
    const linear = executor.linear(segment, offset, size, false);
    const record = this.recorder(TraceKind.Read, segment, offset, linear, size);
    const value = this.loadVirtual(linear, size, executor.user);
    record?.(value, 0);
    return value;
  }

  store(segment: Segment, offset: number, size: AccessSize, value: number): void {
    const { executor } = this;
    const linear = executor.linear(segment, offset, size, true);
    const record = this.recorder(TraceKind.Write, segment, offset, linear, size);
    this.storeVirtual(linear, size, executor.user, value);
    record?.(value, 0);
  }

  modify(
    segment: Segment,
    offset: number,
    size: AccessSize,
    change: (old: number) => number,
    atomic = false,
  ): void {
    const { executor } = this;
    const linear = executor.linear(segment, offset, size, true);
    const record = this.recorder(modifyKind(atomic), segment, offset, linear, size);
    if (!record) return this.modifyVirtual(linear, size, executor.user, change);
    let [value, oldValue] = [0, 0];
    this.modifyVirtual(linear, size, executor.user, (old) => (value = change((oldValue = old))));
    record(value, oldValue);
  }

  traceEvent(header: number, address: number, value: number, oldValue: number): void {
    this.executor.trace.append(header, address, value, oldValue);
  }

  loadAsKernel(address: number, size: AccessSize): number {
    return this.loadVirtual(address, size, false);
  }

  storeAsKernel(address: number, size: AccessSize, value: number): void {
    this.storeVirtual(address, size, false, value);
  }

  known(value: number): number {
    (this.seen ??= []).push(value);
    return value;
  }

  faultIf(condition: number, vector: Vector): void {
    if (condition !== 0) throw fault(vector);
  }

  mayEnableInterrupts(delayed: number): void {
    this.state[Word.InterruptShadow] = delayed;
    if (this.state[TurnWord.Attention] !== 0) this.executor.cutShort();
  }

  preemptionPoint(condition: () => Value32): void {
    const { executor } = this;
    if (executor.hasPreemptionPoints && condition() !== 0)
      executor.listener.reachedPreemptionPoint();
  }

  jump(target: number, role?: JumpRole): void {
    this.target = target;
    if (role === undefined) this.arrival = target <= this.here ? ArrivedBy.Loop : ArrivedBy.Jump;
    else this.arrival = role === 'call' ? ArrivedBy.Call : ArrivedBy.Jump;
  }

  branch(condition: number, target: number): void {
    if (condition !== 0) this.jump(target);
  }

  call(helper: Helper, a = 0, b = 0, c = 0): void {
    helper.run(this.executor, a, b, c);
    if (helper.touches === 'jump') this.jump(this.state[Word.Eip], 'return');
  }

  expect(): void {
    // This is a hint for the JIT, and means nothing to an interpreter.
  }

  private recorder(
    kind: TraceKind,
    segment: Segment,
    offset: number,
    linear: number,
    size: AccessSize,
  ): AccessRecorder | undefined {
    const { trace, mmu } = this.executor;
    const traced = trace.isOn && tracedAccess(this, kind, segment, offset, size);
    return traced ? accessRecorder(trace, mmu, traced.header as number, linear) : undefined;
  }

  private opcodeAhead(): number {
    const { state, executor } = this;
    const linear = (state[segmentWord(Segment.Cs, SegmentField.Base)] + state[Word.Eip]) | 0;
    return executor.code.instructionAt(executor.codeMode, linear).instruction.opcode;
  }
}

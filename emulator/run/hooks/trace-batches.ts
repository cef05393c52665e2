import { type CodeRange, type TraceBatch, TraceField, type TraceOptions } from '../../kernel-trace';
import type { Cpu, Unsubscribe } from '../../machine';
import { TraceSpace } from '../../memory/trace-buffer';
import type { Executor } from '../executor';

/**
 * Switching the trace on or off costs all compiled code, and replays come and go in quick
 * succession. So it stays on, unheard, for about as many steps as cost what a switch does.
 */
const UNHEARD_STEPS = 300_000_000;

interface Subscriber extends TraceOptions {
  readonly listener: (batch: TraceBatch) => void;
  /** Whether the batch that is being gathered is for it. */
  hears: boolean;
}

class Batch implements TraceBatch {
  cpu = 0;
  end = 0;
  position = 0;
  userMode = false;
  stackPointer = 0;
  pageTable: number | undefined = undefined;

  constructor(readonly words: Int32Array) {}

  positionOf(record: number): number {
    const { position } = this;
    return position + ((this.words[record + TraceField.Position] - position) | 0);
  }
}

/** Cuts the kernel's trace into batches, and hands them to its listeners. */
export class TraceBatches {
  private subscribers: readonly Subscriber[] = [];
  private readonly batch: Batch;
  /** Set when compiled code would make other records than the interpreter. */
  private codeIsStale = false;
  private isHeard = false;
  private unheardSteps = 0;

  constructor(private readonly executor: Executor) {
    this.batch = new Batch(executor.trace.words);
  }

  add(listener: Subscriber['listener'], { from }: TraceOptions = {}): Unsubscribe {
    const subscriber = { listener, from, hears: false };
    this.subscribers = [...this.subscribers, subscriber];
    // If steps are being taken, their limit took no account of it.
    this.executor.cutShort();
    return () => {
      subscriber.hears = false;
      this.subscribers = this.subscribers.filter((other) => other !== subscriber);
    };
  }

  omit(code: readonly CodeRange[]): void {
    const { trace } = this.executor;
    const omitted = new Set<number>();
    for (const { start, end } of code) for (let at = start; at < end; at++) omitted.add(at | 0);
    if (omitted.size === trace.omitted.size && [...omitted].every((at) => trace.omitted.has(at)))
      return;
    trace.omitted = omitted;
    if (trace.isOn) this.retireCode();
  }

  /** Called before the executor takes steps. It gives the most that it may take. */
  prepare(cpu: Cpu): number {
    const { trace, code } = this.executor;
    if (!trace.isOn && this.subscribers.length === 0) return Infinity;
    const steps = this.begin(cpu);
    if (!this.isHeard && this.unheardSteps > UNHEARD_STEPS) this.switchTo(false);
    if (this.codeIsStale) code.clear();
    this.codeIsStale = false;
    return trace.isOn ? Math.min(steps, TraceSpace.MaxSteps) : steps;
  }

  /** Begins a batch, and gives the number of steps after which a further listener wants to hear. */
  begin(cpu: Cpu): number {
    const { batch, executor } = this;
    const position = (batch.position = executor.position);
    let steps = Infinity;
    this.isHeard = false;
    for (const subscriber of this.subscribers) {
      const wait = (subscriber.from?.() ?? 0) - position;
      subscriber.hears = wait <= 0;
      if (wait > 0) steps = Math.min(steps, wait);
      else this.isHeard = true;
    }
    if (!this.isHeard) return steps;
    this.switchTo(true);
    batch.cpu = cpu.index;
    batch.userMode = cpu.userMode;
    batch.stackPointer = executor.stackPointer >>> 0;
    batch.pageTable = cpu.pageTable;
    return steps;
  }

  /** Ends the batch. */
  deliver(): void {
    const { batch, executor } = this;
    const { trace } = executor;
    if (!trace.isOn) return;
    this.unheardSteps = this.isHeard ? 0 : this.unheardSteps + executor.position - batch.position;
    batch.end = trace.end;
    trace.truncate(0);
    if (batch.end > 0)
      for (const subscriber of this.subscribers) if (subscriber.hears) subscriber.listener(batch);
    batch.position = executor.position;
  }

  /** Drops the records of a step that could not be completed. */
  dropUnfinished(): void {
    const { trace, position } = this.executor;
    let { end } = trace;
    while (end > 0 && this.batch.positionOf(end - TraceField.Count) >= position)
      end -= TraceField.Count;
    trace.truncate(end);
  }

  private switchTo(isOn: boolean): void {
    const { trace } = this.executor;
    if (trace.isOn !== isOn) this.retireCode();
    trace.isOn = isOn;
  }

  /** In a breakpoint the cache is in use, but the one step that is left will be interpreted. */
  private retireCode(): void {
    this.codeIsStale = true;
    this.executor.cutShort();
  }
}

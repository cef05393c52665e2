import { TraceField } from '../kernel-trace';
import { Layout, TurnWord } from './layout';

export const enum TraceSpace {
  RecordBytes = TraceField.Count * 4,
  /**
   * Compiled code never asks whether there is room. So a batch has at most this many steps, and
   * the buffer holds four records for each, besides the `Plenty` that the interpreter may add.
   */
  MaxSteps = 0x8000,
  Plenty = 0x4000 * RecordBytes,
}

/** What an instruction records. */
export const enum Tracing {
  Nothing,
  /** All but the accesses that are not atomic. */
  Synchronisation,
  Everything,
}

/** The running CPU, as the buffer sees it. */
interface TracedCpu {
  readonly state: Int32Array;
  readonly instructionPointer: number;
  readonly position: number;
  cutShort(): void;
}

/** Where records of the kernel's trace gather. Compiled code appends too; see jit/trace-emitter.ts. */
export class TraceBuffer {
  /** Compiled code takes these two for granted. */
  isOn = false;
  /** The signed address of each byte of the code whose plain accesses are left out. */
  omitted: ReadonlySet<number> = new Set();
  readonly words: Int32Array;

  constructor(
    buffer: ArrayBuffer,
    private readonly cpu: TracedCpu,
  ) {
    this.words = new Int32Array(buffer, Layout.Trace, (Layout.EntryTables - Layout.Trace) >> 2);
  }

  /** The index in `words` at which the next record goes. */
  get end(): number {
    return this.cpu.state[TurnWord.TraceEnd] >> 2;
  }

  tracingAt(address: number): Tracing {
    if (!this.isOn) return Tracing.Nothing;
    return this.omitted.has(address | 0) ? Tracing.Synchronisation : Tracing.Everything;
  }

  /** Drops the records from this index on. */
  truncate(end: number): void {
    const { state } = this.cpu;
    state[TurnWord.TraceEnd] = state[TurnWord.TraceBarrier] = end << 2;
  }

  /** Adds a record for the step that is under way. */
  append(header: number, address: number, value: number, oldValue = 0): void {
    const { words, cpu, end: record } = this;
    words[record + TraceField.Header] = header;
    words[record + TraceField.Address] = address;
    words[record + TraceField.Value] = value;
    words[record + TraceField.OldValue] = oldValue;
    words[record + TraceField.ProgramCounter] = cpu.instructionPointer;
    words[record + TraceField.Position] = cpu.position;
    this.truncate(record + TraceField.Count);
    if (record << 2 >= TraceSpace.Plenty) cpu.cutShort();
  }
}

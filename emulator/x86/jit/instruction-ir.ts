import { InstructionIr } from '../../jit/instruction-ir';
import { type Term, wordTerm } from '../../jit/terms';
import { TraceKind } from '../../kernel-trace';
import { type AccessSize, TurnWord } from '../../memory/layout';
import type { X86Builder } from '../cpu/builder';
import type { Operand } from '../cpu/operand';
import { type Segment, Word } from '../cpu/state';
import { modifyKind, tracedAccess } from '../cpu/tracing';
import { ARITHMETIC_FLAGS, CONDITIONS } from './flag-intrinsics';
import { linearAddress } from './linear-address';

/** Writes down what an instruction does in flat 32-bit mode, for a region. */
export class X86InstructionIr extends InstructionIr implements X86Builder {
  readonly stackSize = 4;
  hasPreemptionPoints = false;

  get privilege(): number {
    return this.user ? 3 : 0;
  }

  immediate({ value }: Operand): Term {
    return value;
  }

  load(segment: Segment, offset: Term, size: AccessSize): Term {
    const traced = tracedAccess(this, TraceKind.Read, segment, offset, size);
    return this.loadVirtual(linearAddress(this, segment, offset, false), size, this.user, traced);
  }

  store(segment: Segment, offset: Term, size: AccessSize, value: Term): void {
    const traced = tracedAccess(this, TraceKind.Write, segment, offset, size);
    this.storeVirtual(linearAddress(this, segment, offset, true), size, this.user, value, traced);
  }

  modify(
    segment: Segment,
    offset: Term,
    size: AccessSize,
    change: (old: Term) => Term,
    atomic = false,
  ): void {
    const traced = tracedAccess(this, modifyKind(atomic), segment, offset, size);
    this.modifyVirtual(linearAddress(this, segment, offset, true), size, this.user, change, traced);
  }

  condition(code: number): Term {
    return this.evaluate(CONDITIONS[code]);
  }

  arithmeticFlags(): Term {
    return this.evaluate(ARITHMETIC_FLAGS);
  }

  loadAsKernel(address: Term, size: AccessSize): Term {
    return this.loadVirtual(address, size, false);
  }

  storeAsKernel(address: Term, size: AccessSize, value: Term): void {
    this.storeVirtual(address, size, false, value);
  }

  /** Unless an interrupt is already waiting there is none to delay, as none comes during a run. */
  mayEnableInterrupts(): void {
    this.faultIf(wordTerm(TurnWord.Attention));
  }

  preemptionPoint(condition: () => Term): void {
    if (this.hasPreemptionPoints) this.faultIf(condition());
  }

  protected override initial(word: Word): Term {
    return word === Word.UnflatSegments ? 0 : wordTerm(word);
  }
}

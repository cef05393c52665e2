import { HandlerBuilder, unsuitable, wordInSlot } from '../../jit/handlers/handler-builder';
import type { Term } from '../../jit/terms';
import { Op } from '../../jit/wasm/assembler';
import { TraceKind } from '../../kernel-trace';
import { type AccessSize, TurnWord } from '../../memory/layout';
import type { Tracing } from '../../memory/trace-buffer';
import type { X86Builder } from '../cpu/builder';
import type { Operand } from '../cpu/operand';
import type { Segment } from '../cpu/state';
import { modifyKind, tracedAccess } from '../cpu/tracing';
import { ARITHMETIC_FLAGS, CONDITIONS } from './flag-intrinsics';
import { X86_LAYOUT } from './layout';
import { linearAddress } from './linear-address';
import { OperandSlot, type TemplateOperand } from './template';

/** Writes the handler for an `InstructionTemplate`, in flat 32-bit mode. */
export class X86HandlerBuilder extends HandlerBuilder implements X86Builder {
  readonly stackSize = 4;
  readonly loadAsKernel = unsuitable;
  readonly storeAsKernel = unsuitable;

  constructor(
    private readonly user: boolean,
    private readonly hasPreemptionPoints: boolean,
    readonly tracing: Tracing,
  ) {
    super(X86_LAYOUT);
  }

  get privilege(): number {
    return this.user ? 3 : 0;
  }

  immediate(operand: Operand): Term {
    this.pushSlot((operand as TemplateOperand).slot);
    return this.keep();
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

  /** If no interrupt is waiting and another step follows in this run, there is none to delay. */
  mayEnableInterrupts(): void {
    this.faultIf(this.or(this.get(TurnWord.Attention), this.less(this.get(TurnWord.Budget), 2)));
  }

  preemptionPoint(condition: () => Term): void {
    if (this.hasPreemptionPoints) this.faultIf(condition());
  }

  /** An address's index register is scaled as it is read, so one handler serves every scale. */
  protected override pushWord(word: number): void {
    super.pushWord(word);
    if (word === wordInSlot(OperandSlot.Index)) this.pushSlot(OperandSlot.Scale).op(Op.Shl);
  }
}

import type { AccessSize } from '../../memory/layout';
import type { JumpRole } from '../builder';
import type { X86Builder } from '../../x86/cpu/builder';
import type { Operand } from '../../x86/cpu/instruction';
import { ArrivedBy } from '../accelerator';
import { type Segment, SegmentField, Word } from '../../x86/cpu/state';
import { keepShape } from '../../keep-shape';
import { Access } from '../../memory/tlb';
import { Assembler, Hint, Op } from '../wasm/assembler';
import { Expression, Expressions, type Term } from '../expressions';
import { linearAddress } from '../../x86/jit/linear-address';
import { TermEmitter } from '../term-emitter';
import { emitLookup, newScratch, type Scratch } from '../tlb-lookup';
import { Record } from './records';
import { fieldNaming, type Template, type TemplateOperand } from '../../x86/jit/template';

/** A handler returns an `ArrivedBy`, or this if it has left the instruction to the interpreter. */
export const DECLINED = -1;

export const enum HandlerParameter {
  Record,
  /** The address of the instruction after this one. */
  Next,
  Count,
}

/** Thrown by what only the interpreter or a region can do. */
export class Unsuitable extends Error {}

const UNSUITABLE = new Unsuitable();

function unsuitable(): never {
  throw UNSUITABLE;
}

/** Emits each thing as the description says it, on state that stays in memory. */
class HandlerBuilder extends Expressions implements X86Builder {
  readonly stackSize = 4;
  readonly known = unsuitable;
  readonly call = unsuitable;
  readonly expect = unsuitable;
  readonly loadVirtual = unsuitable;
  readonly storeVirtual = unsuitable;
  readonly modifyVirtual = unsuitable;
  readonly loadAsKernel = unsuitable;
  readonly storeAsKernel = unsuitable;
  private readonly terms: TermEmitter;
  private readonly following: Expression;
  private readonly scratch: Scratch;
  private readonly decline = {};
  private target: Term;
  private arrival: Term = ArrivedBy.Straight;
  private hasSet = false;
  private hasLoaded = false;
  private hasStored = false;

  constructor(
    private readonly code: Assembler,
    readonly privilege: number,
  ) {
    super();
    code.locals = Word.Eip;
    this.scratch = newScratch(code);
    this.terms = new TermEmitter(code);
    this.terms.beginInstruction(undefined);
    code.open(Op.Block, this.decline).get(HandlerParameter.Next);
    this.target = this.following = this.keep();
    keepShape(this);
  }

  get here(): number {
    return unsuitable();
  }

  get next(): number {
    return unsuitable();
  }

  finish(): void {
    this.set(Word.Eip, this.target);
    this.terms.emit(this.arrival).op(Op.Return).end().constant(DECLINED);
  }

  beyond(distance: Term): Term {
    return this.add(this.following, distance);
  }

  immediate(operand: Operand): Term {
    this.field((operand as TemplateOperand).field);
    return this.keep();
  }

  get(word: Word): Term {
    const field = fieldNaming(word);
    if (field === undefined) this.code.loadAt(word * 4);
    else this.field(field).load(0);
    if (field === Record.Index) this.field(Record.Scale).op(Op.Shl);
    return this.keep();
  }

  set(word: Word, value: Term): void {
    const field = fieldNaming(word);
    if (field === undefined) this.code.constant(word * 4);
    else this.field(field);
    this.terms.emit(value).store(0);
    this.hasSet = true;
  }

  condition(code: number): Term {
    return this.fromFlags(new Expression('condition', code));
  }

  arithmeticFlags(): Term {
    return this.fromFlags(new Expression('flags'));
  }

  load(segment: Segment, offset: Term, size: AccessSize): Term {
    this.hasLoaded = true;
    this.locate(segment, offset, size, Access.Read).load(0, size);
    return this.keep();
  }

  store(segment: Segment, offset: Term, size: AccessSize, value: Term): void {
    this.locate(segment, offset, size, Access.Write);
    this.terms.emit(value).store(0, size);
    this.hasStored = true;
  }

  modify(segment: Segment, offset: Term, size: AccessSize, change: (old: Term) => Term): void {
    const host = this.terms.temporary();
    this.hasLoaded = true;
    this.locate(segment, offset, size, Access.Write).tee(host).load(0, size);
    const value = change(this.keep());
    this.code.get(host);
    this.terms.emit(value).store(0, size);
    this.hasStored = true;
  }

  faultIf(condition: Term): void {
    if (condition === 0) return;
    this.terms.emit(condition);
    this.declineIf();
  }

  /** With no interrupt waiting and another step to follow, there is nothing to hold back. */
  mayEnableInterrupts(): void {
    this.faultIf(this.or(this.get(Word.Attention), this.less(this.get(Word.Budget), 2)));
  }

  jump(target: Term, role?: JumpRole): void {
    this.target = target;
    if (role !== undefined) this.arrival = role === 'call' ? ArrivedBy.Call : ArrivedBy.Jump;
    else
      this.arrival = this.select(this.less(target, this.following), ArrivedBy.Loop, ArrivedBy.Jump);
  }

  branch(condition: Term, target: Term): void {
    this.jump(target);
    this.target = this.select(condition, target, this.following);
    this.arrival = this.select(condition, this.arrival, ArrivedBy.Straight);
  }

  private field(field: Record): Assembler {
    return this.code.get(HandlerParameter.Record).load(field);
  }

  /** Moves the value on the stack to a local, where no later `set` can change it. */
  private keep(): Expression {
    const kept = new Expression('loaded');
    this.code.set(this.terms.hold(kept));
    return kept;
  }

  private fromFlags(expression: Expression): Term {
    for (let word = Word.FlagKind; word <= Word.FlagB; word++) this.code.loadAt(word * 4).set(word);
    this.terms.emit(expression);
    return this.keep();
  }

  private declineIf(): void {
    // The interpreter starts again, and must not read anything that the handler has changed.
    if (this.hasSet || (this.hasStored && this.hasLoaded)) unsuitable();
    this.code.brIf(this.decline, Hint.Unlikely);
  }

  /** Leaves the host address on the stack. */
  private locate(segment: Segment, offset: Term, length: number, access: Access): Assembler {
    const room = access === Access.Write ? SegmentField.WriteRoom : SegmentField.ReadRoom;
    this.terms.emit(linearAddress(this, segment, offset, room));
    if (this.privilege === 3) access += Access.User;
    emitLookup(this.code, this.scratch, { length, access }, () => this.declineIf());
    return this.code;
  }
}

/** Throws `Unsuitable`, or whatever the description does. */
export function emitHandler(template: Template, privilege: number): Assembler {
  const code = new Assembler(HandlerParameter.Count);
  const builder = new HandlerBuilder(code, privilege);
  template.semantics(builder, template);
  builder.finish();
  return code;
}

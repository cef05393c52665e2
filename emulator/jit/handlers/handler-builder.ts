import { keepShape } from '../../keep-shape';
import { type AccessSize, TurnWord } from '../../memory/layout';
import { Access } from '../../memory/tlb';
import { ArrivedBy } from '../accelerator';
import type { InstructionBuilder, JumpRole, TracedAccess } from '../builder';
import { Expressions } from '../expressions';
import { hasWord, type StateLayout } from '../state-layout';
import { TermEmitter } from '../term-emitter';
import { heldTerm, type Intrinsic, intrinsicTerm, type Term } from '../terms';
import { emitLookup, type LookupLocals, newLookupLocals } from '../tlb-lookup';
import { type PendingAccess, type PendingEvent, TraceEmitter } from '../trace-emitter';
import { Assembler, Hint, Op } from '../wasm/assembler';
import { InstructionRecord } from './records';

/** A handler returns an `ArrivedBy`, or this if it has left the instruction to the interpreter. */
export const DECLINED = -1;

export const enum HandlerParameter {
  Record,
  /** The address of the instruction after this one. */
  Next,
  Count,
}

/** Thrown for an instruction that only the interpreter or a region can run. */
export class UnsuitableForHandler extends Error {}

const UNSUITABLE = new UnsuitableForHandler();

export function unsuitable(): never {
  throw UNSUITABLE;
}

/** This lies beyond every real word of state. */
const FIRST_SLOT_WORD = 0x100;
const SLOT_WORD_SHIFT = 3;

/**
 * Gives an index for `get` and `set` that stands for whichever register an operand slot holds the
 * address of. Its low three bits are clear, since a description may use those of a real index.
 */
export function wordInSlot(slot: number): number {
  return FIRST_SLOT_WORD + (slot << SLOT_WORD_SHIFT);
}

const slotOf = (word: number): number => (word - FIRST_SLOT_WORD) >> SLOT_WORD_SHIFT;

/**
 * Writes a handler. A front end runs an instruction's description on this, and then calls
 * `finish`. Each thing is emitted as the description says it, on state that stays in memory.
 */
export class HandlerBuilder extends Expressions implements InstructionBuilder {
  readonly known = unsuitable;
  readonly call = unsuitable;
  readonly expect = unsuitable;
  private readonly code = new Assembler(HandlerParameter.Count);
  private readonly terms: TermEmitter;
  private readonly following: Term;
  private readonly lookupLocals: LookupLocals;
  private readonly decline = {};
  private readonly unrecorded: PendingAccess[] = [];
  private event: PendingEvent | undefined = undefined;
  private target: Term;
  private arrival: Term = ArrivedBy.Straight;
  private hasSet = false;
  private hasLoaded = false;
  private hasStored = false;

  constructor(private readonly layout: StateLayout) {
    super();
    const { code } = this;
    code.reserveLocals(layout.registerCount);
    this.lookupLocals = newLookupLocals(code);
    this.terms = new TermEmitter(code, layout.registerCount);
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

  finish(): Assembler {
    if (this.event || this.unrecorded.length > 0) this.record();
    this.set(this.layout.programCounter, this.target);
    return this.terms.emit(this.arrival).op(Op.Return).end().constant(DECLINED);
  }

  beyond(distance: Term): Term {
    return this.add(this.following, distance);
  }

  get(word: number): Term {
    this.pushWord(word);
    return this.keep();
  }

  set(word: number, value: Term): void {
    if (word < FIRST_SLOT_WORD) this.code.constant(word * 4);
    else this.pushSlot(slotOf(word));
    this.terms.emit(value).store(0);
    this.hasSet = true;
  }

  loadVirtual(address: Term, size: AccessSize, user: boolean, traced?: TracedAccess): Term {
    const host = this.terms.temporary();
    this.hasLoaded = true;
    this.locate(address, size, Access.Read, user).tee(host).load(0, size);
    const loaded = this.keep();
    this.accessed(traced, size, host, loaded, undefined);
    return loaded;
  }

  storeVirtual(
    address: Term,
    size: AccessSize,
    user: boolean,
    value: Term,
    traced?: TracedAccess,
  ): void {
    const host = this.terms.temporary();
    this.locate(address, size, Access.Write, user).tee(host);
    this.terms.emit(value).store(0, size);
    this.hasStored = true;
    this.accessed(traced, size, host, undefined, value);
  }

  modifyVirtual(
    address: Term,
    size: AccessSize,
    user: boolean,
    change: (old: Term) => Term,
    traced?: TracedAccess,
  ): void {
    const host = this.terms.temporary();
    this.hasLoaded = true;
    this.locate(address, size, Access.Write, user).tee(host).load(0, size);
    const loaded = this.keep();
    const value = change(loaded);
    this.code.get(host);
    this.terms.emit(value).store(0, size);
    this.hasStored = true;
    this.accessed(traced, size, host, loaded, value);
  }

  traceEvent(header: number, address: Term, value: Term, oldValue: Term): void {
    this.event = { header, address, value, oldValue };
  }

  faultIf(condition: Term): void {
    if (condition === 0) return;
    this.terms.emit(condition);
    this.declineIf();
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

  /** An intrinsic expects its registers in locals, as in a region. The first two are parameters. */
  protected evaluate(intrinsic: Intrinsic): Term {
    for (let word = 0; word < this.layout.registerCount; word++)
      if (hasWord(intrinsic.reads, word)) this.code.loadAt(word * 4).set(word);
    this.terms.emit(intrinsicTerm(intrinsic));
    return this.keep();
  }

  protected pushWord(word: number): void {
    if (word < FIRST_SLOT_WORD) this.code.loadAt(word * 4);
    else this.pushSlot(slotOf(word)).load(0);
  }

  protected pushSlot(slot: number): Assembler {
    return this.code.get(HandlerParameter.Record).load(InstructionRecord.OperandSlots + slot * 4);
  }

  /** Moves the value on the stack to a local, where no later `set` can change it. */
  protected keep(): Term {
    const kept = heldTerm();
    this.code.set(this.terms.hold(kept));
    return kept;
  }

  private accessed(
    traced: TracedAccess | undefined,
    size: AccessSize,
    host: number,
    loaded: Term | undefined,
    stored: Term | undefined,
  ): void {
    if (traced)
      this.unrecorded.push({ traced, size, host: () => this.code.get(host), loaded, stored });
  }

  private record(): void {
    const { code } = this;
    const trace = new TraceEmitter(this.terms, {
      programCounter: () => code.loadAt(this.layout.programCounter * 4),
      budget: () => code.loadAt(TurnWord.Budget * 4),
    });
    for (const access of this.unrecorded) trace.emitAccess(access);
    if (this.event) trace.emitEvent(this.event);
  }

  private declineIf(): void {
    // The interpreter starts again, and must not read anything that the handler has changed.
    if (this.hasSet || (this.hasStored && this.hasLoaded)) unsuitable();
    this.code.brIf(this.decline, Hint.Unlikely);
  }

  /** Leaves the host address on the stack. */
  private locate(address: Term, length: number, access: Access, user: boolean): Assembler {
    this.terms.emit(address);
    if (user) access += Access.User;
    emitLookup(this.code, this.lookupLocals, { length, access }, () => this.declineIf());
    return this.code;
  }
}

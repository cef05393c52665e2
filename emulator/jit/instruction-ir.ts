import { keepShape } from '../keep-shape';
import type { AccessSize } from '../memory/layout';
import { Tracing } from '../memory/trace-buffer';
import type { CpuHelper, InstructionBuilder, JumpRole, TracedAccess } from './builder';
import { Expressions } from './expressions';
import { hasWord, type StateLayout } from './state-layout';
import {
  heldTerm,
  type Intrinsic,
  intrinsicTerm,
  type IrExpression,
  readsAny,
  type Term,
  use,
  wordTerm,
} from './terms';
import type { PendingEvent } from './trace-emitter';

/** A load, a store, or a load and then a store. */
export interface MemoryAccess {
  readonly kind: 'access';
  readonly address: Term;
  readonly size: AccessSize;
  readonly user: boolean;
  readonly loaded: IrExpression | undefined;
  readonly stored: Term | undefined;
  readonly traced: TracedAccess | undefined;
}

/**
 * If the condition holds, the instruction is left to the interpreter. A `guess` checks a value
 * from `known`, and if that fails another variant of the instruction may be tried first.
 */
interface Check {
  readonly kind: 'fault' | 'guess';
  readonly condition: Term;
}

export interface HelperCall {
  readonly kind: 'call';
  readonly helper: CpuHelper;
  readonly args: readonly Term[];
}

type Effect = MemoryAccess | Check | HelperCall;

const isLoad = (effect: Effect): boolean => effect.kind === 'access' && effect.loaded !== undefined;
const isStore = (effect: Effect): boolean =>
  effect.kind === 'access' && effect.stored !== undefined;

export interface Assignment {
  readonly word: number;
  value: Term;
}

/**
 * The intermediate representation of one instruction: some effects in order, any of which may
 * bail out, then its assignments all at once, and then a jump. A front end runs the instruction's
 * description on this, and then calls `finish`.
 */
export class InstructionIr extends Expressions implements InstructionBuilder {
  readonly next: number;
  readonly effects: Effect[] = [];
  assignments: Assignment[] = [];
  /** Control goes here if `taken` is not zero, and otherwise to `next`. */
  target: Term;
  taken: Term = 1;
  role: JumpRole | undefined = undefined;
  /** The likely value of a target that is not constant. */
  expected: number | undefined = undefined;
  /** What its helper, if it has one, may use. */
  touches: CpuHelper['touches'] | undefined = undefined;
  /** A mask of the registers that it reads. */
  readWords = 0;
  /** Whether a transient word affects anything but the transient words. */
  usesTransients = false;
  /** Whether it assigns every transient word, with no regard to their old values. */
  replacesTransients = false;
  /**
   * Bailing out after a store would have the interpreter load what the instruction itself wrote.
   * So its stores wait for its last check, which cannot be done if it `loadsAfterStoring`.
   */
  holdsStoresBack = false;
  loadsAfterStoring = false;
  /** Its record in the kernel's trace, besides those of its accesses. */
  event: PendingEvent | undefined = undefined;
  private knownCount = 0;

  constructor(
    private readonly layout: StateLayout,
    readonly here: number,
    length: number,
    readonly user: boolean,
    private readonly knownValues: readonly number[],
    readonly tracing = Tracing.Nothing,
  ) {
    super();
    this.target = this.next = (here + length) | 0;
    keepShape(this);
  }

  /** Whether its target is known when it is compiled, and runs with the same privilege. */
  get isDirect(): boolean {
    return typeof this.target === 'number' && this.role !== 'far';
  }

  /** Drops the assignments that change nothing, and works out what the planner needs to know. */
  finish(): void {
    const { effects } = this;
    const { transientWords } = this.layout;
    this.assignments = this.assignments.filter(({ word, value }) => value !== this.initial(word));

    const results = [use(this.target), use(this.taken)];
    let replaced = 0;
    for (const { word, value } of this.assignments) {
      use(value);
      if (!hasWord(transientWords, word)) results.push(value);
      else if (!readsAny(value, transientWords)) replaced |= 1 << word;
    }
    for (const effect of effects) if (effect.kind === 'access') results.push(effect.stored ?? 0);
    this.usesTransients = results.some((term) => readsAny(term, transientWords));
    this.replacesTransients = replaced === transientWords;

    const firstStore = effects.findIndex(isStore);
    const later = firstStore < 0 ? [] : effects.slice(firstStore + 1);
    this.holdsStoresBack = later.length > 0 && effects.some(isLoad);
    this.loadsAfterStoring = later.some(isLoad);
  }

  valueAssignedTo(word: number): Term | undefined {
    return this.assignments.find((assignment) => assignment.word === word)?.value;
  }

  beyond(distance: Term): Term {
    return this.add(this.next, distance);
  }

  get(word: number): Term {
    if (word < this.layout.registerCount) this.readWords |= 1 << word;
    return this.valueAssignedTo(word) ?? this.initial(word);
  }

  set(word: number, value: Term): void {
    const earlier = this.assignments.find((assignment) => assignment.word === word);
    if (earlier) earlier.value = value;
    else this.assignments.push({ word, value });
  }

  loadVirtual(address: Term, size: AccessSize, user: boolean, traced?: TracedAccess): Term {
    const loaded = heldTerm();
    this.access(address, size, user, loaded, undefined, traced);
    return loaded;
  }

  storeVirtual(
    address: Term,
    size: AccessSize,
    user: boolean,
    value: Term,
    traced?: TracedAccess,
  ): void {
    this.access(address, size, user, undefined, use(value), traced);
  }

  modifyVirtual(
    address: Term,
    size: AccessSize,
    user: boolean,
    change: (old: Term) => Term,
    traced?: TracedAccess,
  ): void {
    const loaded = heldTerm();
    this.access(address, size, user, loaded, use(change(loaded)), traced);
  }

  traceEvent(header: number, address: Term, value: Term, oldValue: Term): void {
    this.event = { header, address, value, oldValue };
  }

  /** Any answer is safe, since compiled code checks it. */
  known(value: Term): number {
    const guess = this.knownValues[this.knownCount++] ?? 0;
    if (typeof value === 'number') return value;
    this.effects.push({ kind: 'guess', condition: use(this.xor(value, guess)) });
    return guess;
  }

  faultIf(condition: Term): void {
    if (condition !== 0) this.effects.push({ kind: 'fault', condition: use(condition) });
  }

  jump(target: Term, role?: JumpRole): void {
    this.target = target;
    this.role = role;
  }

  branch(condition: Term, target: Term): void {
    this.taken = condition;
    this.target = target;
  }

  call(helper: CpuHelper, a: Term = 0, b: Term = 0, c: Term = 0): void {
    this.effects.push({ kind: 'call', helper, args: [use(a), use(b), use(c)] });
    this.touches = helper.touches;
    if (helper.touches === 'jump') this.target = wordTerm(this.layout.programCounter);
  }

  expect(target: number): void {
    this.expected = target;
  }

  /** Gives a word's value before the instruction. A front end may know that some are constant. */
  protected initial(word: number): Term {
    return wordTerm(word);
  }

  protected evaluate(intrinsic: Intrinsic): Term {
    this.readWords |= intrinsic.reads;
    return intrinsicTerm(intrinsic);
  }

  private access(
    address: Term,
    size: AccessSize,
    user: boolean,
    loaded: IrExpression | undefined,
    stored: Term | undefined,
    traced: TracedAccess | undefined,
  ): void {
    this.effects.push({
      kind: 'access',
      address: use(address),
      size,
      user,
      loaded,
      stored,
      traced,
    });
  }
}

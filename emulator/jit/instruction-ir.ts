import type { AccessSize } from '../memory/layout';
import type { JumpRole } from './builder';
import type { X86Builder, Helper } from '../x86/cpu/builder';
import type { Instruction, Operand } from '../x86/cpu/instruction';
import { isFlagWord, type Segment, SegmentField, Word } from '../x86/cpu/state';
import { keepShape } from '../keep-shape';
import { Expression, Expressions, readsFlags, type Term, use, word } from './expressions';
import { linearAddress } from '../x86/jit/linear-address';

/** A load, a store, or a load and then a store. */
export interface MemoryAccess {
  readonly kind: 'access';
  readonly address: Term;
  readonly size: AccessSize;
  readonly user: boolean;
  readonly loaded: Expression | undefined;
  readonly stored: Term | undefined;
}

/**
 * If the condition holds, the instruction is left to the interpreter. A `guess` is about a known
 * value, and another variant of the instruction may be tried first.
 */
export interface Check {
  readonly kind: 'fault' | 'guess';
  readonly condition: Term;
}

export interface HelperCall {
  readonly kind: 'call';
  readonly helper: Helper;
  readonly args: readonly Term[];
}

export type Effect = MemoryAccess | Check | HelperCall;

const isLoad = (effect: Effect): boolean => effect.kind === 'access' && effect.loaded !== undefined;
const isStore = (effect: Effect): boolean =>
  effect.kind === 'access' && effect.stored !== undefined;

export interface Assignment {
  readonly word: Word;
  value: Term;
}

function initial(index: Word): Term {
  return index === Word.UnflatSegments ? 0 : word(index);
}

/**
 * What one instruction does, in flat 32-bit mode: some effects in order, any of which may bail
 * out, then its assignments all at once, and then a jump.
 */
export class Recording extends Expressions implements X86Builder {
  readonly stackSize = 4;
  readonly next: number;
  readonly effects: Effect[] = [];
  assignments: Assignment[] = [];
  /** Where it goes if `taken` holds. Otherwise it goes to `next`. */
  target: Term;
  taken: Term = 1;
  role: JumpRole | undefined = undefined;
  /** The likely value of a target that is not constant. */
  expected: number | undefined = undefined;
  /** What its helper, if it has one, may use. */
  touches: Helper['touches'] | undefined = undefined;
  /** One bit for each of the words that live in locals. */
  readWords = 0;
  /** The flags go into something other than the flags. */
  readonly actsOnFlags: boolean;
  /**
   * Bailing out after a store would have the interpreter load what the instruction itself wrote.
   * So its stores wait for its last check, which cannot be done if it `loadsAfterStoring`.
   */
  readonly holdsStoresBack: boolean;
  readonly loadsAfterStoring: boolean;
  private knownCount = 0;

  constructor(
    instruction: Instruction,
    readonly here: number,
    readonly privilege: number,
    private readonly seen: readonly number[],
  ) {
    super();
    this.target = this.next = (here + instruction.length) | 0;
    instruction.semantics(this, instruction);
    this.assignments = this.assignments.filter(
      ({ word: index, value }) => value !== initial(index),
    );
    for (const { value } of this.assignments) use(value);
    const results = this.assignments
      .filter(({ word: index }) => !isFlagWord(index))
      .map(({ value }) => value);
    const stored = this.effects.map((effect) =>
      effect.kind === 'access' ? (effect.stored ?? 0) : 0,
    );
    this.actsOnFlags = [use(this.target), use(this.taken), ...results, ...stored].some(readsFlags);
    const firstStore = this.effects.findIndex(isStore);
    const later = firstStore < 0 ? [] : this.effects.slice(firstStore + 1);
    this.holdsStoresBack = later.length > 0 && this.effects.some(isLoad);
    this.loadsAfterStoring = later.some(isLoad);
    keepShape(this);
  }

  /** Whether its target is settled when it is compiled, and runs in the same ring. */
  get isDirect(): boolean {
    return typeof this.target === 'number' && this.role !== 'far';
  }

  valueAssignedTo(index: Word): Term | undefined {
    return this.assignments.find((assignment) => assignment.word === index)?.value;
  }

  beyond(distance: Term): Term {
    return this.add(this.next, distance);
  }

  immediate({ value }: Operand): Term {
    return value;
  }

  get(index: Word): Term {
    if (index < Word.Eip) this.readWords |= 1 << index;
    return this.valueAssignedTo(index) ?? initial(index);
  }

  set(index: Word, value: Term): void {
    const earlier = this.assignments.find((assignment) => assignment.word === index);
    if (earlier) earlier.value = value;
    else this.assignments.push({ word: index, value });
  }

  condition(code: number): Term {
    this.readWords |= FLAG_WORDS;
    return new Expression('condition', code);
  }

  arithmeticFlags(): Term {
    this.readWords |= FLAG_WORDS;
    return new Expression('flags');
  }

  load(segment: Segment, offset: Term, size: AccessSize): Term {
    const loaded = new Expression('loaded');
    this.access(
      linearAddress(this, segment, offset, SegmentField.ReadRoom),
      size,
      loaded,
      undefined,
    );
    return loaded;
  }

  store(segment: Segment, offset: Term, size: AccessSize, value: Term): void {
    this.access(
      linearAddress(this, segment, offset, SegmentField.WriteRoom),
      size,
      undefined,
      use(value),
    );
  }

  modify(segment: Segment, offset: Term, size: AccessSize, change: (old: Term) => Term): void {
    const loaded = new Expression('loaded');
    this.access(
      linearAddress(this, segment, offset, SegmentField.WriteRoom),
      size,
      loaded,
      use(change(loaded)),
    );
  }

  loadVirtual(address: Term, size: AccessSize, user: boolean): Term {
    const loaded = new Expression('loaded');
    this.access(address, size, loaded, undefined, user);
    return loaded;
  }

  storeVirtual(address: Term, size: AccessSize, user: boolean, value: Term): void {
    this.access(address, size, undefined, use(value), user);
  }

  modifyVirtual(address: Term, size: AccessSize, user: boolean, change: (old: Term) => Term): void {
    const loaded = new Expression('loaded');
    this.access(address, size, loaded, use(change(loaded)), user);
  }

  loadAsKernel(address: Term, size: AccessSize): Term {
    const loaded = new Expression('loaded');
    this.access(address, size, loaded, undefined, false);
    return loaded;
  }

  storeAsKernel(address: Term, size: AccessSize, value: Term): void {
    this.access(address, size, undefined, use(value), false);
  }

  /** Any answer is safe, since it is checked. */
  known(value: Term): number {
    const guess = this.seen[this.knownCount++] ?? 0;
    if (typeof value === 'number') return value;
    this.effects.push({ kind: 'guess', condition: use(this.xor(value, guess)) });
    return guess;
  }

  faultIf(condition: Term): void {
    if (condition !== 0) this.effects.push({ kind: 'fault', condition: use(condition) });
  }

  /** With no interrupt waiting there is nothing to hold, and none can come in the middle of a run. */
  mayEnableInterrupts(): void {
    this.faultIf(word(Word.Attention));
  }

  jump(target: Term, role?: JumpRole): void {
    this.target = target;
    this.role = role;
  }

  branch(condition: Term, target: Term): void {
    this.taken = condition;
    this.target = target;
  }

  call(helper: Helper, a: Term = 0, b: Term = 0, c: Term = 0): void {
    this.effects.push({ kind: 'call', helper, args: [use(a), use(b), use(c)] });
    this.touches = helper.touches;
    if (helper.touches === 'jump') this.target = word(Word.Eip);
  }

  expect(target: number): void {
    this.expected = target;
  }

  private access(
    address: Term,
    size: AccessSize,
    loaded: Expression | undefined,
    stored: Term | undefined,
    user = this.privilege === 3,
  ): void {
    this.effects.push({ kind: 'access', address: use(address), size, user, loaded, stored });
  }
}

const FLAG_WORDS = (1 << Word.FlagKind) | (1 << Word.FlagA) | (1 << Word.FlagB);

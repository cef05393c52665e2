import type { CodePage } from '../code/code-page';
import { FetchSlot, fetchSlotAddress } from '../code/fetch-slots';
import { Word } from '../cpu/state';
import { Access, TlbEntry, tlbTable } from '../memory/tlb';
import { type Assembler, Hint, Op, ValueType } from './assembler';
import type { Term } from './expressions';
import { type Anchor, MAX_UNCHECKED_STEPS, type Pointer, type SitePlan } from './plan';
import { type HelperCall, isFlagWord, type MemoryAccess, type Recording } from './recording';
import type { RegionFrame } from './region-frame';
import { helperNumber, Service } from './services';
import { TermEmitter } from './term-emitter';

/** Emits an instruction's checks, effects and assignments. Its jump is left to the caller. */
export class SiteEmitter {
  private readonly code: Assembler;
  private readonly terms: TermEmitter;
  private here = 0;
  /** Since the budget was last brought up to date, which is done once for each block. */
  private steps = 0;

  constructor(
    private readonly frame: RegionFrame,
    private readonly ring: Access,
  ) {
    this.code = frame.code;
    this.terms = new TermEmitter(frame.code);
  }

  emitEntry(address: number, anchors: readonly Anchor[]): void {
    this.begin(address, 0, undefined);
    for (const anchor of anchors) this.dropAnchor(anchor);
  }

  /** `result` is left on the stack, as it was before the assignments. */
  emit(recording: Recording, plan: SitePlan, steps: number, result: Term | undefined): void {
    const { code, terms } = this;
    this.begin(recording.here, steps, plan.flagKind);
    if (plan.checksBudget) {
      code.get(this.frame.budget).with(Op.LessOrEqual, steps + MAX_UNCHECKED_STEPS);
      this.bailOutIf('instruction');
    }
    for (const page of plan.checksPages) this.checkPage(page);
    for (const anchor of plan.anchors) this.dropAnchor(anchor);

    recording.effects.forEach((effect, index) => {
      if (effect.kind === 'access') return this.access(effect, plan.places[index]);
      if (effect.kind === 'call') return this.callHelper(effect);
      terms.emit(effect.condition);
      this.bailOutIf('instruction');
    });

    if (result !== undefined) terms.emit(result);
    const assignments = plan.flagsAreDead
      ? recording.assignments.filter(({ word }) => !isFlagWord(word))
      : recording.assignments;
    for (const { word, value } of assignments) {
      if (word >= Word.Eip) code.constant(0);
      terms.emit(value);
    }
    for (let i = assignments.length - 1; i >= 0; i--) {
      const { word } = assignments[i];
      if (word >= Word.Eip) code.store(word * 4);
      else code.set(word);
    }
  }

  private begin(here: number, steps: number, flagKind: number | undefined): void {
    this.here = here;
    this.steps = steps;
    this.terms.beginInstruction(flagKind);
  }

  private bailOutIf(cause: 'instruction' | 'anchor' | 'page'): void {
    this.frame.bailOutIf({ address: this.here, steps: this.steps, cause });
  }

  private checkPage({ mode, address, entries }: CodePage): void {
    const { code } = this;
    code
      .loadAt(fetchSlotAddress(mode, address) + FetchSlot.Entries)
      .with(Op.NotEqual, entries)
      .if(Hint.Unlikely);
    code.constant(address).call(Service.Fetch).with(Op.NotEqual, entries);
    this.bailOutIf('page');
    code.end();
  }

  private dropAnchor(anchor: Anchor): void {
    if (!anchor.isUsed) return;
    const { code } = this;
    anchor.valueLocal = code.newLocal();
    anchor.hostLocal = code.newLocal();
    code.get(anchor.register).tee(anchor.valueLocal).with(Op.Add, anchor.start);
    this.locate(undefined, anchor.end - anchor.start, Access.Write, Service.LocateAhead);
    code.set(anchor.hostLocal);
  }

  private access(
    { address, size, loaded, stored }: MemoryAccess,
    place: Pointer | undefined,
  ): void {
    const { code, terms } = this;
    const host = place ? place.anchor.hostLocal : terms.temporary();
    const offset = place ? place.distance - place.anchor.start : 0;
    if (!place) {
      terms.emit(address);
      this.locate(
        typeof address === 'number' ? address : undefined,
        size,
        stored === undefined ? Access.Read : Access.Write,
        Service.Locate,
      );
      code.set(host);
    }
    if (loaded) code.get(host).load(offset, size).set(terms.hold(loaded));
    if (stored === undefined) return;
    code.get(host);
    terms.emit(stored).store(offset, size);
  }

  /** Turns the linear address on the stack into a host address. */
  private locate(
    constant: number | undefined,
    length: number,
    kind: Access,
    service: Service,
  ): void {
    const { code } = this;
    const [address, entry] = this.frame.scratch;
    const access = kind + this.ring;
    let table = tlbTable(access);
    if (constant === undefined)
      code.tee(address).with(Op.Shr, TlbEntry.Shift).with(Op.And, TlbEntry.Mask).set(entry);
    else {
      code.set(address).constant(0).set(entry);
      table += (constant >>> TlbEntry.Shift) & TlbEntry.Mask;
    }
    const fitsAt = (distance: number): Assembler =>
      code
        .get(address)
        .with(Op.Add, distance)
        .get(entry)
        .load(table + TlbEntry.Start)
        .op(Op.Sub)
        .get(entry)
        .load(table + TlbEntry.Room)
        .op(Op.Below);
    fitsAt(0);
    if (length > 4) fitsAt(length - 4).op(Op.And);
    code
      .if(Hint.Likely, ValueType.Int32)
      .get(address)
      .get(entry)
      .load(table + TlbEntry.Delta)
      .op(Op.Add);
    code
      .op(Op.Else)
      .get(address)
      .constant(length)
      .constant(access)
      .call(service)
      .tee(address)
      .op(Op.IsZero);
    this.bailOutIf(service === Service.Locate ? 'instruction' : 'anchor');
    code.get(address).end();
  }

  private callHelper({ helper, args }: HelperCall): void {
    const { code, frame, steps } = this;
    const usesRegisters = helper.touches !== 'system';
    code
      .constant(0)
      .constant(this.here)
      .store(Word.Eip * 4);
    code
      .constant(0)
      .get(frame.budget)
      .with(Op.Sub, steps)
      .store(Word.Budget * 4);
    if (usesRegisters) frame.storeRegisters();
    code.constant(helperNumber(helper));
    for (const arg of args) this.terms.emit(arg);
    code.call(Service.CallHelper);
    if (usesRegisters) frame.loadRegisters();
    code
      .loadAt(Word.Budget * 4)
      .with(Op.Add, steps)
      .set(frame.budget);
    this.bailOutIf('instruction');
  }
}

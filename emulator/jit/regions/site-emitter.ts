import type { CodePage } from '../cache/code-page';
import { FetchSlot, fetchSlotAddress } from '../cache/fetch-slots';
import { isFlagWord, Word } from '../../x86/cpu/state';
import { Access } from '../../memory/tlb';
import { type Assembler, Hint, Op } from '../wasm/assembler';
import { type Anchor, isSame, MAX_UNCHECKED_STEPS, type Pointer, type SitePlan } from './plan';
import type { Assignment, HelperCall, MemoryAccess, Recording } from '../instruction-ir';
import type { Site } from './region-finder';
import type { Bailout, RegionFrame } from './region-frame';
import { callService, helperNumber, Service } from '../services';
import { TermEmitter } from '../term-emitter';
import { emitLookup, type Lookup } from '../tlb-lookup';

/** Emits an instruction's checks, effects and assignments. Its jump is left to the caller. */
export class SiteEmitter {
  private readonly code: Assembler;
  private readonly terms: TermEmitter;
  private here = 0;
  /** Since the budget was last brought up to date, which may be some blocks ago. */
  private steps = 0;
  /** Of the loop being emitted: the words on the stack that are in a local too. */
  private variables: readonly { place: Pointer; local: number }[] = [];
  private inTightLoop = false;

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

  /** Copies a loop's variables to locals, and emits the loop with those in use. */
  emitInLoop(places: readonly Pointer[], tight: boolean, emitLoop: () => void): void {
    const { code, variables: outer, inTightLoop } = this;
    const added = places
      .filter((place) => this.localOf(place) === undefined)
      .map((place) => ({ place, local: code.newLocal() }));
    for (const { place, local } of added) {
      const { anchor, distance } = place;
      code
        .get(anchor.hostLocal)
        .load(distance - anchor.start)
        .set(local);
    }
    this.variables = [...outer, ...added];
    this.inTightLoop = tight;
    emitLoop();
    this.inTightLoop = inTightLoop;
    this.variables = outer;
  }

  /** Leaves a computed target in the frame's `eip`, and a branch's condition on the stack. */
  emit({ variants, recording }: Site, plan: SitePlan, steps: number): void {
    const { code } = this;
    this.begin(recording.here, steps, plan.flagKind);
    if (plan.checksBudget) {
      code.get(this.frame.budget).with(Op.LessOrEqual, steps + MAX_UNCHECKED_STEPS);
      this.bailOutIf('instruction');
    }
    for (const page of plan.checksPages) this.checkPage(page);
    for (const anchor of plan.anchors) this.dropAnchor(anchor);
    if (variants.length === 1) return this.emitVariant(recording, plan, 0, undefined);

    code.open(Op.Block, variants);
    variants.forEach((variant, index) => {
      this.terms.beginInstruction(plan.flagKind);
      code.open(Op.Block, variant);
      this.emitVariant(variant, plan, index, index < variants.length - 1 ? variant : undefined);
      code.br(variants).end();
    });
    code.end();
  }

  private emitVariant(
    recording: Recording,
    plan: SitePlan,
    variant: number,
    nextVariant: object | undefined,
  ): void {
    const { code, terms } = this;
    const { effects, holdsStoresBack } = recording;
    const stores: (() => void)[] = [];
    const emitStores = (): void => stores.splice(0).forEach((emitStore) => emitStore());
    effects.forEach((effect, index) => {
      if (!holdsStoresBack || effect.kind === 'call') emitStores();
      if (effect.kind === 'call') return this.callHelper(effect);
      if (effect.kind === 'access')
        return stores.push(this.access(effect, plan.places[variant][index], holdsStoresBack));
      terms.emit(effect.condition);
      if (effect.kind === 'guess' && nextVariant) code.brIf(nextVariant, Hint.None);
      else this.bailOutIf(effect.kind === 'guess' ? 'value' : 'instruction');
    });
    emitStores();
    if (!recording.isDirect) terms.emit(recording.target).set(this.frame.eip);
    else if (recording.taken !== 1) terms.emit(recording.taken);
    this.assign(
      plan.flagsAreDead
        ? recording.assignments.filter(({ word }) => !isFlagWord(word))
        : recording.assignments,
    );
  }

  /** All the values go on the stack before any of them is assigned. */
  private assign(assignments: readonly Assignment[]): void {
    const { code } = this;
    for (const { word, value } of assignments) {
      if (word >= Word.Eip) code.constant(0);
      this.terms.emit(value);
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

  private bailOutIf(cause: Bailout['cause']): void {
    this.frame.bailOutIf({ address: this.here, steps: this.steps, cause });
  }

  private checkPage({ mode, address, entries }: CodePage): void {
    const { code } = this;
    code
      .loadAt(fetchSlotAddress(mode, address) + FetchSlot.Entries)
      .with(Op.NotEqual, entries)
      .if(Hint.Unlikely);
    code.constant(address).constant(0).constant(0).constant(0);
    callService(code, Service.Fetch).with(Op.NotEqual, entries);
    this.bailOutIf('page');
    code.end();
  }

  private dropAnchor(anchor: Anchor): void {
    if (!anchor.isUsed) return;
    const { code } = this;
    anchor.valueLocal = code.newLocal();
    anchor.hostLocal = code.newLocal();
    code.get(anchor.register).tee(anchor.valueLocal).with(Op.Add, anchor.start);
    const length = anchor.end - anchor.start;
    this.locate({ length, access: this.ring + Access.Write, tentative: true }, 'anchor');
    code.set(anchor.hostLocal);
  }

  /** Emits the lookup and any load. What it returns emits any store. */
  private access(
    { address, size, user, loaded, stored }: MemoryAccess,
    place: Pointer | undefined,
    isHeldBack: boolean,
  ): () => void {
    const { code, terms } = this;
    const host = place ? place.anchor.hostLocal : terms.temporary();
    const offset = place ? place.distance - place.anchor.start : 0;
    if (!place) {
      const access = (stored === undefined ? Access.Read : Access.Write) + (user ? Access.User : 0);
      terms.emit(address);
      const constant = typeof address === 'number' ? address : undefined;
      const tentative = isHeldBack && stored !== undefined;
      const lookup = { length: size, access, constant, tentative, urgent: this.inTightLoop };
      this.locate(lookup, 'instruction');
      code.set(host);
    }
    const local = place && size === 4 ? this.localOf(place) : undefined;
    if (loaded) {
      if (local === undefined) code.get(host).load(offset, size);
      else code.get(local);
      code.set(terms.hold(loaded));
    }
    return () => {
      if (stored === undefined) return;
      code.get(host);
      terms.emit(stored);
      if (local !== undefined) code.tee(local);
      code.store(offset, size);
    };
  }

  private localOf(pointer: Pointer): number | undefined {
    return this.variables.find(({ place }) => isSame(place, pointer))?.local;
  }

  private locate(lookup: Lookup, cause: Bailout['cause']): void {
    emitLookup(this.code, this.frame.scratch, lookup, () => this.bailOutIf(cause));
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
    callService(code, Service.CallHelper);
    if (usesRegisters) frame.loadRegisters();
    code
      .loadAt(Word.Budget * 4)
      .with(Op.Add, steps)
      .set(frame.budget);
    this.bailOutIf('helper');
  }
}

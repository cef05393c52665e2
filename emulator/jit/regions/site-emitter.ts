import { TurnWord } from '../../memory/layout';
import { Access } from '../../memory/tlb';
import { Tracing } from '../../memory/trace-buffer';
import type { CodePage } from '../cache/code-page';
import { FetchSlot, fetchSlotAddress } from '../cache/fetch-slots';
import type { Assignment, HelperCall, InstructionIr, MemoryAccess } from '../instruction-ir';
import { callService, helperNumber, Service } from '../services';
import { hasWord } from '../state-layout';
import { TermEmitter } from '../term-emitter';
import { emitLookup, type TlbLookup } from '../tlb-lookup';
import { type PendingAccess, TraceEmitter } from '../trace-emitter';
import { type Assembler, Hint, Op } from '../wasm/assembler';
import { type Anchor, type AnchoredAddress, isSame } from './anchors';
import { MAX_UNCHECKED_STEPS, type SitePlan } from './plan';
import type { RegionSite } from './region-finder';
import type { Bailout, RegionFrame } from './region-frame';

/** Emits an instruction's checks, effects and assignments. Its jump is left to the caller. */
export class SiteEmitter {
  private readonly code: Assembler;
  private readonly terms: TermEmitter;
  private traceEmitter: TraceEmitter | undefined = undefined;
  private readonly unrecorded: PendingAccess[] = [];
  private here = 0;
  /** The steps taken since the budget was last charged, which may be some blocks ago. */
  private steps = 0;
  /** The words on the stack that the loop being emitted keeps in a local too. */
  private variables: readonly { place: AnchoredAddress; local: number }[] = [];
  private inTightLoop = false;
  private loopDepth = 0;

  constructor(
    private readonly frame: RegionFrame,
    private readonly privilege: Access,
  ) {
    this.code = frame.code;
    this.terms = new TermEmitter(frame.code, frame.layout.registerCount);
  }

  private get trace(): TraceEmitter {
    return (this.traceEmitter ??= new TraceEmitter(this.terms, {
      programCounter: () => this.code.constant(this.here),
      budget: () => this.code.get(this.frame.budget).with(Op.Sub, this.steps),
    }));
  }

  emitEntry(address: number, anchors: readonly Anchor[]): void {
    this.begin(address, 0, undefined);
    for (const anchor of anchors) this.emitAnchor(anchor);
  }

  /** Copies a loop's variables to locals, and emits the loop with those in use. */
  emitInLoop(places: readonly AnchoredAddress[], tight: boolean, emitLoop: () => void): void {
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
    this.loopDepth++;
    emitLoop();
    this.loopDepth--;
    this.inTightLoop = inTightLoop;
    this.variables = outer;
  }

  /** Leaves a computed target in the frame's `pc`, and a branch's condition on the stack. */
  emit({ variants, ir }: RegionSite, plan: SitePlan, steps: number): void {
    const { code } = this;
    this.begin(ir.here, steps, plan.tracked);
    if (plan.checksBudget) {
      code.get(this.frame.budget).with(Op.LessOrEqual, steps + MAX_UNCHECKED_STEPS);
      this.bailOutIf('instruction');
    }
    for (const page of plan.checksPages) this.checkPage(page);
    for (const anchor of plan.anchors) this.emitAnchor(anchor);
    if (variants.length === 1) return this.emitVariant(ir, plan, 0, undefined);

    code.open(Op.Block, variants);
    variants.forEach((variant, index) => {
      this.terms.beginInstruction(plan.tracked);
      code.open(Op.Block, variant);
      this.emitVariant(variant, plan, index, index < variants.length - 1 ? variant : undefined);
      code.br(variants).end();
    });
    code.end();
  }

  private emitVariant(
    ir: InstructionIr,
    plan: SitePlan,
    variant: number,
    nextVariant: object | undefined,
  ): void {
    const { code, terms } = this;
    const { effects, holdsStoresBack } = ir;
    const stores: (() => void)[] = [];
    const emitStores = (): void => stores.splice(0).forEach((emitStore) => emitStore());
    effects.forEach((effect, index) => {
      if (!holdsStoresBack || effect.kind === 'call') emitStores();
      if (effect.kind === 'call') return this.callHelper(effect, ir.tracing);
      if (effect.kind === 'access')
        return stores.push(this.access(effect, plan.places[variant][index], holdsStoresBack));
      terms.emit(effect.condition);
      if (effect.kind === 'guess' && nextVariant) code.brIf(nextVariant, Hint.None);
      else this.bailOutIf(effect.kind === 'guess' ? 'value' : 'instruction');
    });
    emitStores();
    this.recordAccesses();
    if (ir.event) this.trace.emitEvent(ir.event);
    if (!ir.isDirect) terms.emit(ir.target).set(this.frame.pc);
    else if (ir.taken !== 1) terms.emit(ir.taken);
    this.assign(
      plan.transientsAreDead
        ? ir.assignments.filter(({ word }) => !hasWord(this.frame.layout.transientWords, word))
        : ir.assignments,
    );
  }

  /** All the values go on the stack before any of them is assigned. */
  private assign(assignments: readonly Assignment[]): void {
    const { code } = this;
    const { registerCount } = this.frame.layout;
    for (const { word, value } of assignments) {
      if (word >= registerCount) code.constant(0);
      this.terms.emit(value);
    }
    for (let i = assignments.length - 1; i >= 0; i--) {
      const { word } = assignments[i];
      if (word >= registerCount) code.store(word * 4);
      else code.set(word);
    }
  }

  private begin(here: number, steps: number, tracked: number | undefined): void {
    this.here = here;
    this.steps = steps;
    this.terms.beginInstruction(tracked);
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

  private emitAnchor(anchor: Anchor): void {
    if (!anchor.isUsed) return;
    const { code } = this;
    anchor.valueLocal = code.newLocal();
    anchor.hostLocal = code.newLocal();
    code.get(anchor.register).tee(anchor.valueLocal).with(Op.Add, anchor.start);
    const length = anchor.end - anchor.start;
    this.locate({ length, access: this.privilege + Access.Write, tentative: true }, 'anchor');
    code.set(anchor.hostLocal);
  }

  /** Emits the lookup and any load. What it returns emits any store. */
  private access(
    { address, size, user, loaded, stored, traced }: MemoryAccess,
    place: AnchoredAddress | undefined,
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
      const lookup = { length: size, access, constant, tentative, inTightLoop: this.inTightLoop };
      this.locate(lookup, 'instruction');
      code.set(host);
    }
    const local = place && size === 4 ? this.localOf(place) : undefined;
    if (loaded) {
      if (local === undefined) code.get(host).load(offset, size);
      else code.get(local);
      code.set(terms.hold(loaded));
    }
    if (traced) {
      const pushHost = (): void => void code.get(host).with(Op.Add, offset);
      this.unrecorded.push({ traced, size, host: pushHost, loaded, stored });
    }
    return () => {
      if (stored === undefined) return;
      code.get(host);
      terms.emit(stored);
      if (local !== undefined) code.tee(local);
      code.store(offset, size);
    };
  }

  private recordAccesses(): void {
    for (const access of this.unrecorded.splice(0))
      this.trace.emitAccess(access, this.loopDepth > 0 ? this.here : undefined);
  }

  private localOf(pointer: AnchoredAddress): number | undefined {
    return this.variables.find(({ place }) => isSame(place, pointer))?.local;
  }

  private locate(lookup: TlbLookup, cause: Bailout['cause']): void {
    emitLookup(this.code, this.frame.lookupLocals, lookup, () => this.bailOutIf(cause));
  }

  private callHelper({ helper, args }: HelperCall, tracing: Tracing): void {
    const { code, frame, steps } = this;
    const usesRegisters = helper.touches !== 'system';
    this.recordAccesses();
    code
      .constant(0)
      .constant(this.here)
      .store(frame.layout.programCounter * 4);
    code
      .constant(0)
      .get(frame.budget)
      .with(Op.Sub, steps)
      .store(TurnWord.Budget * 4);
    // Whether a helper's own accesses are traced depends on where the stack is.
    if (usesRegisters || tracing === Tracing.Everything) frame.storeRegisters();
    code.constant(helperNumber(helper));
    for (const arg of args) this.terms.emit(arg);
    callService(code, Service.CallHelper);
    if (usesRegisters) frame.loadRegisters();
    code
      .loadAt(TurnWord.Budget * 4)
      .with(Op.Add, steps)
      .set(frame.budget);
    this.bailOutIf('helper');
  }
}

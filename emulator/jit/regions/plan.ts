/** Works out what is known before each instruction of a region, and so which checks it needs. */

import type { CodePage } from '../cache/code-page';
import { isFlagWord, Word } from '../../x86/cpu/state';
import { keepShape } from '../../keep-shape';
import type { Block } from './blocks';
import { distanceFrom, readsFlags, type Term } from '../expressions';
import type { MemoryAccess, Recording } from '../instruction-ir';
import type { Site } from './region-finder';

/** The most instructions between two checks of the budget. Handlers take the last few. */
export const MAX_UNCHECKED_STEPS = 48;
const MAX_ANCHOR_BYTES = 2048;

/** Which registers may be taken to point into the stack. Each failure drops one. */
export const enum Anchoring {
  EspAndEbp,
  Esp,
  None,
}

/**
 * The value that ESP or EBP had at some point. All accesses at fixed distances from it share one
 * look in the TLB, made at that point, which for a loop is usually before the loop.
 */
export class Anchor {
  /** The distances that are accessed. */
  start = Infinity;
  end = -Infinity;
  /** The emitter's: the locals that hold its value, and the host address of `start`. */
  valueLocal = 0;
  hostLocal = 0;

  constructor(readonly register: Word) {}

  get isUsed(): boolean {
    return this.start < this.end;
  }
}

export interface Pointer {
  readonly anchor: Anchor;
  readonly distance: number;
}

interface Knowledge {
  esp: Pointer | undefined;
  ebp: Pointer | undefined;
  flagKind: number | undefined;
  /** One bit for each page that has been seen to hold the code that we compiled. */
  pages: number;
  uncheckedSteps: number;
}

export interface SitePlan {
  readonly checksBudget: boolean;
  readonly checksPages: readonly CodePage[];
  readonly anchors: readonly Anchor[];
  readonly flagKind: number | undefined;
  readonly ebp: Pointer | undefined;
  /** For each effect of each variant: where it is, if it is an access through an anchor. */
  readonly places: readonly (readonly (Pointer | undefined)[])[];
  /** For an inlined return: what EBP must be, for the caller to go on with its anchor. */
  readonly restoredEbp: Pointer | undefined;
  /** Nothing can see the flags that it sets. */
  flagsAreDead: boolean;
}

export interface RegionPlan {
  readonly entryAnchors: readonly Anchor[];
  readonly sites: ReadonlyMap<Site, SitePlan>;
}

const NONE: readonly never[] = [];

export function isSame(a: Pointer | undefined, b: Pointer | undefined): boolean {
  return a?.anchor === b?.anchor && a?.distance === b?.distance;
}

function pointerOf(term: Term, { esp, ebp }: Knowledge): Pointer | undefined {
  const fromEsp = distanceFrom(Word.Esp, term);
  const base = fromEsp === undefined ? ebp : esp;
  const distance = fromEsp ?? distanceFrom(Word.Ebp, term);
  return base && distance !== undefined
    ? { anchor: base.anchor, distance: base.distance + distance }
    : undefined;
}

function placeOf({ address, size }: MemoryAccess, known: Knowledge): Pointer | undefined {
  const pointer = pointerOf(address, known);
  if (!pointer) return undefined;
  const { anchor, distance } = pointer;
  const start = Math.min(anchor.start, distance);
  const end = Math.max(anchor.end, distance + size);
  if (end - start > MAX_ANCHOR_BYTES) return undefined;
  anchor.start = start;
  anchor.end = end;
  return pointer;
}

function placesOf({ effects, privilege }: Recording, known: Knowledge): (Pointer | undefined)[] {
  return effects.map((effect) =>
    effect.kind === 'access' && effect.user === (privilege === 3)
      ? placeOf(effect, known)
      : undefined,
  );
}

function knownAfter({ assignments, touches }: Recording, before: Knowledge): Knowledge {
  const after = { ...before };
  // A helper may cut the run short.
  if (touches) after.uncheckedSteps = Infinity;
  if (touches && touches !== 'system') after.esp = after.ebp = after.flagKind = undefined;
  const source = { ...after };
  for (const { word, value } of assignments) {
    if (word === Word.Esp) after.esp = pointerOf(value, source);
    else if (word === Word.Ebp) after.ebp = pointerOf(value, source);
    else if (word === Word.FlagKind) after.flagKind = typeof value === 'number' ? value : undefined;
  }
  return after;
}

function agreement(a: Knowledge, b: Knowledge): Knowledge {
  return {
    esp: isSame(a.esp, b.esp) ? a.esp : undefined,
    ebp: isSame(a.ebp, b.ebp) ? a.ebp : undefined,
    flagKind: a.flagKind === b.flagKind ? a.flagKind : undefined,
    pages: a.pages & b.pages,
    uncheckedSteps: Math.max(a.uncheckedSteps, b.uncheckedSteps),
  };
}

/** What a loop was found not to keep. */
interface Losses {
  esp: boolean;
  ebp: boolean;
  flagKind: boolean;
  pages: number;
}

class Planner {
  private readonly sites = new Map<Site, SitePlan>();
  private readonly losses = new Map<Block, Losses>();
  private readonly pageBits = new Map<CodePage, number>();

  constructor(
    private readonly blocks: readonly Block[],
    private readonly anchoring: Anchoring,
  ) {
    keepShape(this);
  }

  /** Hopes that loops keep everything, and starts again without whatever they did not. */
  plan(): RegionPlan {
    for (;;) {
      const entry: Knowledge = {
        esp: undefined,
        ebp: undefined,
        flagKind: undefined,
        pages: this.bitOf(this.blocks[0].sites[0].pages[0]),
        uncheckedSteps: 0,
      };
      const entryAnchors = this.anchorRegisters(entry);
      const before: Knowledge[] = [];
      const after: Knowledge[] = [];
      for (const block of this.blocks) {
        const known = block.order === 0 ? { ...entry } : this.merge(block, after);
        this.forgetLosses(block, known);
        before.push({ ...known });
        for (const site of block.sites) this.sites.set(site, this.planSite(site, known));
        after.push(known);
      }
      if (!this.findLosses(before, after)) {
        for (const block of this.blocks) this.markDeadFlags(block);
        return { entryAnchors, sites: this.sites };
      }
    }
  }

  private merge(block: Block, after: readonly Knowledge[]): Knowledge {
    const earlier = block.predecessors.filter(({ order }) => order < block.order);
    return { ...earlier.map(({ order }) => after[order]).reduce(agreement) };
  }

  private forgetLosses(block: Block, known: Knowledge): void {
    if (block.predecessors.some(({ order }) => order >= block.order))
      known.uncheckedSteps = Infinity;
    const lost = this.losses.get(block);
    if (lost?.esp) known.esp = undefined;
    if (lost?.ebp) known.ebp = undefined;
    if (lost?.flagKind) known.flagKind = undefined;
    // A loop that is entered in the middle may come round without a page that its header has.
    known.pages &= lost?.pages ?? -1;
  }

  private findLosses(before: readonly Knowledge[], after: readonly Knowledge[]): boolean {
    let found = false;
    for (const block of this.blocks) {
      for (const from of block.predecessors) {
        if (from.order < block.order) continue;
        const hoped = before[block.order];
        const actual = after[from.order];
        const esp = hoped.esp !== undefined && !isSame(hoped.esp, actual.esp);
        const ebp = hoped.ebp !== undefined && !isSame(hoped.ebp, actual.ebp);
        const flagKind = hoped.flagKind !== undefined && hoped.flagKind !== actual.flagKind;
        if (!esp && !ebp && !flagKind && (hoped.pages & ~actual.pages) === 0) continue;
        const old = this.losses.get(block) ?? { esp, ebp, flagKind, pages: -1 };
        this.losses.set(block, {
          esp: esp || old.esp,
          ebp: ebp || old.ebp,
          flagKind: flagKind || old.flagKind,
          pages: old.pages & actual.pages,
        });
        found = true;
      }
    }
    return found;
  }

  private planSite({ variants, recording, pages, context }: Site, known: Knowledge): SitePlan {
    const checksBudget = known.uncheckedSteps >= MAX_UNCHECKED_STEPS;
    const checksPages = pages.filter((page) => (known.pages & this.bitOf(page)) === 0);
    const anchors = this.anchorRegisters(known);
    const places = variants.map((variant) => placesOf(variant, known));
    const { flagKind, ebp } = known;

    for (const page of checksPages) known.pages |= this.bitOf(page);
    known.uncheckedSteps = checksBudget ? 1 : known.uncheckedSteps + 1;
    Object.assign(known, variants.map((variant) => knownAfter(variant, known)).reduce(agreement));
    const callersEbp =
      recording.role === 'return' && context.caller
        ? this.sites.get(context.caller)?.ebp
        : undefined;
    const restoredEbp = isSame(callersEbp, known.ebp) ? undefined : callersEbp;
    known.ebp = restoredEbp ?? known.ebp;
    return {
      checksBudget,
      checksPages,
      anchors,
      flagKind,
      ebp,
      places,
      restoredEbp,
      flagsAreDead: false,
    };
  }

  private anchorRegisters(known: Knowledge): readonly Anchor[] {
    const needsEsp = !known.esp && this.anchoring !== Anchoring.None;
    const needsEbp = !known.ebp && this.anchoring === Anchoring.EspAndEbp;
    if (!needsEsp && !needsEbp) return NONE;
    const anchors: Anchor[] = [];
    const anchorAt = (register: Word): Pointer => ({
      anchor: anchors[anchors.push(new Anchor(register)) - 1],
      distance: 0,
    });
    if (needsEsp) known.esp = anchorAt(Word.Esp);
    if (needsEbp) known.ebp = anchorAt(Word.Ebp);
    return anchors;
  }

  /** The flags must be exact wherever the region may be left, since an interrupt may save them. */
  private markDeadFlags({ sites }: Block): void {
    let live = true;
    for (let i = sites.length - 1; i >= 0; i--) {
      const { recording } = sites[i];
      const plan = this.sites.get(sites[i])!;
      plan.flagsAreDead = !live;
      const flags = recording.assignments.filter(({ word }) => isFlagWord(word));
      const replacesFlags = flags.length === 3 && !flags.some(({ value }) => readsFlags(value));
      const mayLeave =
        plan.checksBudget ||
        plan.checksPages.length > 0 ||
        plan.anchors.some(({ isUsed }) => isUsed) ||
        plan.places[0].includes(undefined);
      live = mayLeave || recording.actsOnFlags || (live && !replacesFlags);
    }
  }

  private bitOf(page: CodePage): number {
    if (!this.pageBits.has(page)) this.pageBits.set(page, 1 << this.pageBits.size);
    return this.pageBits.get(page)!;
  }
}

/** The blocks are in reverse postorder. */
export function planRegion(blocks: readonly Block[], anchoring: Anchoring): RegionPlan {
  return new Planner(blocks, anchoring).plan();
}

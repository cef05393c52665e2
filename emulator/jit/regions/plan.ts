/** Works out what is known before each instruction of a region, and so which checks it needs. */

import { keepShape } from '../../keep-shape';
import type { CodePage } from '../cache/code-page';
import type { StateLayout } from '../state-layout';
import { Anchor, type AnchoredAddress, Anchoring, isSame } from './anchors';
import type { BasicBlock } from './blocks';
import { factsAfter, meet, placesOf, type SiteFacts } from './facts';
import type { RegionSite } from './region-finder';

/** The most instructions between two checks of the budget. Handlers take the last few. */
export const MAX_UNCHECKED_STEPS = 48;

export interface SitePlan {
  readonly checksBudget: boolean;
  readonly checksPages: readonly CodePage[];
  /** The anchors that are looked up just before it. */
  readonly anchors: readonly Anchor[];
  /** What is known before it of the tracked word and of the frame pointer. */
  readonly tracked: number | undefined;
  readonly frame: AnchoredAddress | undefined;
  /** For each effect of each variant: where it is, if it is an access through an anchor. */
  readonly places: readonly (readonly (AnchoredAddress | undefined)[])[];
  /** After an inlined return the frame pointer must be this, for the caller to keep its anchor. */
  readonly restoredFrame: AnchoredAddress | undefined;
  /** Nothing can see what it assigns to the transient words. */
  transientsAreDead: boolean;
}

export interface RegionPlan {
  readonly entryAnchors: readonly Anchor[];
  readonly sites: ReadonlyMap<RegionSite, SitePlan>;
}

const NONE: readonly never[] = [];

/** The facts at the top of a loop that turned out not to hold when it came round again. */
interface Losses {
  stack: boolean;
  frame: boolean;
  tracked: boolean;
  pages: number;
}

class Planner {
  private readonly sites = new Map<RegionSite, SitePlan>();
  private readonly losses = new Map<BasicBlock, Losses>();
  private readonly pageBits = new Map<CodePage, number>();

  constructor(
    private readonly layout: StateLayout,
    private readonly blocks: readonly BasicBlock[],
    private readonly anchoring: Anchoring,
  ) {
    keepShape(this);
  }

  /** Assumes that loops preserve every fact, and starts again without those that they did not. */
  plan(): RegionPlan {
    for (;;) {
      const entry: SiteFacts = {
        stack: undefined,
        frame: undefined,
        tracked: undefined,
        pages: this.bitOf(this.blocks[0].sites[0].pages[0]),
        uncheckedSteps: 0,
      };
      const entryAnchors = this.anchorRegisters(entry);
      const before: SiteFacts[] = [];
      const after: SiteFacts[] = [];
      for (const block of this.blocks) {
        const known = block.order === 0 ? { ...entry } : this.merge(block, after);
        this.forgetLosses(block, known);
        before.push({ ...known });
        for (const site of block.sites) this.sites.set(site, this.planSite(site, known));
        after.push(known);
      }
      if (!this.findLosses(before, after)) {
        for (const block of this.blocks) this.markDeadTransients(block);
        return { entryAnchors, sites: this.sites };
      }
    }
  }

  private merge(block: BasicBlock, after: readonly SiteFacts[]): SiteFacts {
    const earlier = block.predecessors.filter(({ order }) => order < block.order);
    return { ...earlier.map(({ order }) => after[order]).reduce(meet) };
  }

  private forgetLosses(block: BasicBlock, known: SiteFacts): void {
    if (block.predecessors.some(({ order }) => order >= block.order))
      known.uncheckedSteps = Infinity;
    const lost = this.losses.get(block);
    if (lost?.stack) known.stack = undefined;
    if (lost?.frame) known.frame = undefined;
    if (lost?.tracked) known.tracked = undefined;
    // A loop that is entered in the middle may come round without a page that its header has.
    known.pages &= lost?.pages ?? -1;
  }

  private findLosses(before: readonly SiteFacts[], after: readonly SiteFacts[]): boolean {
    let found = false;
    for (const block of this.blocks) {
      for (const from of block.predecessors) {
        if (from.order < block.order) continue;
        const assumed = before[block.order];
        const actual = after[from.order];
        const stack = assumed.stack !== undefined && !isSame(assumed.stack, actual.stack);
        const frame = assumed.frame !== undefined && !isSame(assumed.frame, actual.frame);
        const tracked = assumed.tracked !== undefined && assumed.tracked !== actual.tracked;
        if (!stack && !frame && !tracked && (assumed.pages & ~actual.pages) === 0) continue;
        const old = this.losses.get(block) ?? { stack, frame, tracked, pages: -1 };
        this.losses.set(block, {
          stack: stack || old.stack,
          frame: frame || old.frame,
          tracked: tracked || old.tracked,
          pages: old.pages & actual.pages,
        });
        found = true;
      }
    }
    return found;
  }

  private planSite({ variants, ir, pages, context }: RegionSite, known: SiteFacts): SitePlan {
    const checksBudget = known.uncheckedSteps >= MAX_UNCHECKED_STEPS;
    const checksPages = pages.filter((page) => (known.pages & this.bitOf(page)) === 0);
    const anchors = this.anchorRegisters(known);
    const places = variants.map((variant) => placesOf(this.layout, variant, known));
    const { tracked, frame } = known;

    for (const page of checksPages) known.pages |= this.bitOf(page);
    known.uncheckedSteps = checksBudget ? 1 : known.uncheckedSteps + 1;
    Object.assign(
      known,
      variants.map((variant) => factsAfter(this.layout, variant, known)).reduce(meet),
    );
    const callersFrame =
      ir.role === 'return' && context.caller ? this.sites.get(context.caller)?.frame : undefined;
    const restoredFrame = isSame(callersFrame, known.frame) ? undefined : callersFrame;
    known.frame = restoredFrame ?? known.frame;
    return {
      checksBudget,
      checksPages,
      anchors,
      tracked,
      frame,
      places,
      restoredFrame,
      transientsAreDead: false,
    };
  }

  private anchorRegisters(known: SiteFacts): readonly Anchor[] {
    const needsStack = !known.stack && this.anchoring !== Anchoring.None;
    const needsFrame = !known.frame && this.anchoring === Anchoring.StackAndFrame;
    if (!needsStack && !needsFrame) return NONE;
    const anchors: Anchor[] = [];
    const anchorAt = (register: number): AnchoredAddress => ({
      anchor: anchors[anchors.push(new Anchor(register)) - 1],
      distance: 0,
    });
    if (needsStack) known.stack = anchorAt(this.layout.stackPointer);
    if (needsFrame) known.frame = anchorAt(this.layout.framePointer);
    return anchors;
  }

  /** All state must be exact wherever the region may be left, since an interrupt may save it. */
  private markDeadTransients({ sites }: BasicBlock): void {
    let live = true;
    for (let i = sites.length - 1; i >= 0; i--) {
      const { ir } = sites[i];
      const plan = this.sites.get(sites[i])!;
      plan.transientsAreDead = !live;
      const mayLeave =
        plan.checksBudget ||
        plan.checksPages.length > 0 ||
        plan.anchors.some(({ isUsed }) => isUsed) ||
        plan.places[0].includes(undefined);
      live = mayLeave || ir.usesTransients || (live && !ir.replacesTransients);
    }
  }

  private bitOf(page: CodePage): number {
    if (!this.pageBits.has(page)) this.pageBits.set(page, 1 << this.pageBits.size);
    return this.pageBits.get(page)!;
  }
}

/** The blocks are in reverse postorder. */
export function planRegion(
  layout: StateLayout,
  blocks: readonly BasicBlock[],
  anchoring: Anchoring,
): RegionPlan {
  return new Planner(layout, blocks, anchoring).plan();
}

import { keepShape } from '../../keep-shape';
import { Access } from '../../memory/tlb';
import type { StateLayout } from '../state-layout';
import { type Assembler, Hint, Op } from '../wasm/assembler';
import type { Anchoring } from './anchors';
import { arrange, BasicBlock, formBlocks, isTight, type RegionLoop, type FlowNode } from './blocks';
import { copyLoops } from './loop-copies';
import { findLoopVariables } from './loop-variables';
import { planRegion, type RegionPlan } from './plan';
import type { RegionEdge, RegionSite } from './region-finder';
import { RegionFrame } from './region-frame';
import { SiteEmitter } from './site-emitter';

/** Emits a region's control flow. */
class RegionEmitter {
  private readonly code: Assembler;
  private readonly sites: SiteEmitter;
  /** This local says which header is meant, in a jump to a loop that has several. */
  private readonly header: number;

  constructor(
    private readonly frame: RegionFrame,
    private readonly blocks: ReadonlyMap<RegionSite, BasicBlock>,
    private readonly plan: RegionPlan,
    user: boolean,
  ) {
    this.code = frame.code;
    this.sites = new SiteEmitter(frame, user ? Access.User : Access.Read);
    this.header = this.code.newLocal();
    keepShape(this);
  }

  emit(): void {
    const ordered = [...this.blocks.values()];
    this.frame.emitPrologue();
    this.sites.emitEntry(ordered[0].sites[0].ir.here, this.plan.entryAnchors);
    this.emitNodes(arrange(ordered), () => this.goTo(ordered[0]));
    this.frame.emitEpilogue();
  }

  /** Each node comes just after the end of a block that has it for a label. */
  private emitNodes(nodes: readonly FlowNode[], choose: () => void): void {
    const { code } = this;
    for (let i = nodes.length - 1; i >= 0; i--) code.open(Op.Block, nodes[i]);
    choose();
    for (const node of nodes) {
      code.end();
      if (node instanceof BasicBlock) this.emitBlock(node);
      else
        this.sites.emitInLoop(findLoopVariables(node, this.plan), isTight(node), () =>
          this.emitLoop(node),
        );
    }
  }

  private emitLoop({ headers, body }: RegionLoop): void {
    const { code } = this;
    code.open(Op.Loop, headers);
    this.emitNodes(body, () => {
      for (let i = 1; i < headers.length; i++)
        code.get(this.header).with(Op.Equal, i).brIf(headers[i], Hint.None);
      code.br(headers[0]);
    });
    code.end();
  }

  private emitBlock({ sites, last, successors, unchargedSteps }: BasicBlock): void {
    const { code } = this;
    sites.forEach((site, index) =>
      this.sites.emit(site, this.plan.sites.get(site)!, unchargedSteps + index),
    );
    let uncharged = unchargedSteps + sites.length;
    if (successors.every((next) => next.unchargedSteps === 0)) {
      this.charge(uncharged);
      uncharged = 0;
    }

    if (!last.ir.isDirect) return this.emitGuesses(last, uncharged);
    const [first, second] = last.edges;
    if (last.edges.length === 2) {
      code.if(!first.to === !second.to ? Hint.None : first.to ? Hint.Likely : Hint.Unlikely);
      this.follow(first, uncharged);
      code.end();
    }
    this.follow(second ?? first, uncharged);
  }

  /** Compares a computed target, which is in the frame's `pc`, with each place that it may be. */
  private emitGuesses(site: RegionSite, uncharged: number): void {
    const { code, frame } = this;
    const { restoredFrame } = this.plan.sites.get(site)!;
    for (const edge of site.edges) {
      if (!edge.to) continue;
      code.get(frame.pc).with(Op.Equal, edge.address);
      if (restoredFrame?.anchor.isUsed) {
        code
          .get(restoredFrame.anchor.valueLocal)
          .with(Op.Add, restoredFrame.distance)
          .get(frame.layout.framePointer)
          .op(Op.Equal)
          .op(Op.And);
      }
      code.if(site.context.caller ? Hint.Likely : Hint.None);
      this.follow(edge, uncharged);
      code.end();
    }
    this.charge(uncharged);
    code.br(frame.exit);
  }

  private follow({ address, to }: RegionEdge, uncharged: number): void {
    const block = to && this.blocks.get(to)!;
    this.charge(uncharged - (block?.unchargedSteps ?? 0));
    if (block) this.goTo(block);
    else this.code.constant(address).set(this.frame.pc).br(this.frame.exit);
  }

  private charge(steps: number): void {
    const { budget } = this.frame;
    if (steps > 0) this.code.get(budget).with(Op.Sub, steps).set(budget);
  }

  private goTo(block: BasicBlock): void {
    const { code } = this;
    const { loop } = block;
    if (loop && loop.headers.length > 1)
      code.constant(loop.headers.indexOf(block)).set(this.header);
    code.br(!loop ? block : code.isOpen(loop.headers) ? loop.headers : loop);
  }
}

export function emitRegion(
  layout: StateLayout,
  regionNumber: number,
  found: readonly RegionSite[],
  anchoring: Anchoring,
): RegionFrame {
  const sites = copyLoops(found);
  const blocks = formBlocks(sites);
  const frame = new RegionFrame(layout, regionNumber, sites);
  const plan = planRegion(layout, [...blocks.values()], anchoring);
  new RegionEmitter(frame, blocks, plan, sites[0].ir.user).emit();
  return frame;
}

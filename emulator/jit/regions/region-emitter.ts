import { Word } from '../../x86/cpu/state';
import { keepShape } from '../../keep-shape';
import { Access } from '../../memory/tlb';
import { type Assembler, Hint, Op } from '../wasm/assembler';
import { arrange, Block, formBlocks, isTight, type Loop, type Shape } from './blocks';
import { copyLoops } from './loop-copies';
import { findLoopVariables } from './loop-variables';
import { type Anchoring, planRegion, type RegionPlan } from './plan';
import type { Edge, Site } from './region-finder';
import { RegionFrame } from './region-frame';
import { SiteEmitter } from './site-emitter';

/** Emits a region's control flow. */
class RegionEmitter {
  private readonly code: Assembler;
  private readonly sites: SiteEmitter;
  /** Which header of a loop that has several is meant. */
  private readonly header: number;

  constructor(
    private readonly frame: RegionFrame,
    private readonly blocks: ReadonlyMap<Site, Block>,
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
    this.sites.emitEntry(ordered[0].sites[0].recording.here, this.plan.entryAnchors);
    this.emitShapes(arrange(ordered), () => this.goTo(ordered[0]));
    this.frame.emitEpilogue();
  }

  /** Each shape comes just after the end of a block that has it for a label. */
  private emitShapes(shapes: readonly Shape[], choose: () => void): void {
    const { code } = this;
    for (let i = shapes.length - 1; i >= 0; i--) code.open(Op.Block, shapes[i]);
    choose();
    for (const shape of shapes) {
      code.end();
      if (shape instanceof Block) this.emitBlock(shape);
      else
        this.sites.emitInLoop(findLoopVariables(shape, this.plan), isTight(shape), () =>
          this.emitLoop(shape),
        );
    }
  }

  private emitLoop({ headers, body }: Loop): void {
    const { code } = this;
    code.open(Op.Loop, headers);
    this.emitShapes(body, () => {
      for (let i = 1; i < headers.length; i++)
        code.get(this.header).with(Op.Equal, i).brIf(headers[i], Hint.None);
      code.br(headers[0]);
    });
    code.end();
  }

  private emitBlock({ sites, last, successors, unpaidSteps }: Block): void {
    const { code } = this;
    sites.forEach((site, index) =>
      this.sites.emit(site, this.plan.sites.get(site)!, unpaidSteps + index),
    );
    let unpaid = unpaidSteps + sites.length;
    if (successors.every((next) => next.unpaidSteps === 0)) {
      this.pay(unpaid);
      unpaid = 0;
    }

    if (!last.recording.isDirect) return this.emitGuesses(last, unpaid);
    const [first, second] = last.edges;
    if (last.edges.length === 2) {
      code.if(!first.to === !second.to ? Hint.None : first.to ? Hint.Likely : Hint.Unlikely);
      this.follow(first, unpaid);
      code.end();
    }
    this.follow(second ?? first, unpaid);
  }

  /** The true target is in `eip`. */
  private emitGuesses(site: Site, unpaid: number): void {
    const { code, frame } = this;
    const { restoredEbp } = this.plan.sites.get(site)!;
    for (const edge of site.edges) {
      if (!edge.to) continue;
      code.get(frame.eip).with(Op.Equal, edge.address);
      if (restoredEbp?.anchor.isUsed) {
        code
          .get(restoredEbp.anchor.valueLocal)
          .with(Op.Add, restoredEbp.distance)
          .get(Word.Ebp)
          .op(Op.Equal)
          .op(Op.And);
      }
      code.if(site.context.caller ? Hint.Likely : Hint.None);
      this.follow(edge, unpaid);
      code.end();
    }
    this.pay(unpaid);
    code.br(frame.exit);
  }

  private follow({ address, to }: Edge, unpaid: number): void {
    const block = to && this.blocks.get(to)!;
    this.pay(unpaid - (block?.unpaidSteps ?? 0));
    if (block) this.goTo(block);
    else this.code.constant(address).set(this.frame.eip).br(this.frame.exit);
  }

  private pay(steps: number): void {
    const { budget } = this.frame;
    if (steps > 0) this.code.get(budget).with(Op.Sub, steps).set(budget);
  }

  private goTo(block: Block): void {
    const { code } = this;
    const { loop } = block;
    if (loop && loop.headers.length > 1)
      code.constant(loop.headers.indexOf(block)).set(this.header);
    code.br(!loop ? block : code.isOpen(loop.headers) ? loop.headers : loop);
  }
}

export function emitRegion(
  regionNumber: number,
  found: readonly Site[],
  anchoring: Anchoring,
): RegionFrame {
  const sites = copyLoops(found);
  const blocks = formBlocks(sites);
  const frame = new RegionFrame(regionNumber, sites);
  const plan = planRegion([...blocks.values()], anchoring);
  new RegionEmitter(frame, blocks, plan, sites[0].recording.privilege === 3).emit();
  return frame;
}

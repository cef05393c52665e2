import { keepShape } from '../../keep-shape';
import { Page } from '../../memory/layout';
import type { CachedInstruction, CodePage, DecodedInstruction } from '../cache/code-page';
import type { FrontEnd } from '../front-end';
import type { InstructionIr } from '../instruction-ir';
import { variantsOf } from './variants';

const MAX_SITES = 400;
/** Past this no call is followed, which leaves room to finish the ones that were. */
const MAX_SITES_TO_INLINE = 200;
/** Copying more than this from a region that exists already costs more than jumping to it. */
const MAX_COPIED_SITES = 80;
const MAX_INLINING_DEPTH = 5;
const MAX_PAGES = 30;
const MAX_RETURN_SITES = 6;

/** The region's own level, or one inlined call. */
class InlineContext {
  readonly sites = new Map<number, RegionSite>();
  readonly depth: number;

  constructor(
    readonly entry: number,
    readonly caller: RegionSite | undefined,
  ) {
    this.depth = caller ? caller.context.depth + 1 : 0;
  }

  isInside(entry: number): boolean {
    return this.entry === entry || (this.caller?.context.isInside(entry) ?? false);
  }
}

export interface RegionEdge {
  readonly address: number;
  /** How often the instruction there has run. Regions count nothing, so at one it is infinite. */
  readonly runs: number;
  /** This is undefined if the edge leaves the region. */
  to: RegionSite | undefined;
}

/** One copy of an instruction in a region. */
export interface RegionSite {
  readonly context: InlineContext;
  /** These are tried in turn, until one finds the known values that it was made for. */
  readonly variants: readonly InstructionIr[];
  /** The first variant. All of them jump to the same place. */
  readonly ir: InstructionIr;
  /** The page that it starts on, and the one that it runs into, if any. */
  readonly pages: readonly CodePage[];
  /** For a branch, where it goes if taken and then if not. For a computed jump, our guesses. */
  readonly edges: RegionEdge[];
}

interface RegionGraph {
  /** The entry comes first. */
  readonly sites: readonly RegionSite[];
  /** Where it is left for code that had seldom run when the region was made. */
  readonly coldExits: readonly number[];
}

export interface CompiledRegion {
  /** The page of each instruction in it, by address. */
  readonly instructions: ReadonlyMap<number, CodePage>;
  /** The number of its sites. */
  readonly size: number;
}

interface RegionSource<I extends DecodedInstruction> {
  /** The page that is likely to be at an address, if the region may use it. */
  pageAt(address: number): CodePage<I> | undefined;
  mustInterpret(page: CodePage, offset: number): boolean;
  regionAt(page: CodePage, offset: number): CompiledRegion | undefined;
  runsOf(page: CodePage, offset: number): number;
  /** Instructions that have run less often than this are left out. */
  readonly minimumRuns: number;
}

interface Candidate<I extends DecodedInstruction> {
  readonly edge: RegionEdge;
  readonly context: InlineContext;
  readonly page: CodePage<I>;
  readonly cached: CachedInstruction<I>;
  readonly weight: number;
}

/**
 * Grows a region from its entry, hottest path first. Calls are followed into a copy of the callee.
 * A return is only ever a guess that compiled code checks, so nothing rests on the guest keeping
 * any calling convention.
 */
class RegionFinder<I extends DecodedInstruction> {
  private readonly sites: RegionSite[] = [];
  private readonly coldExits: number[] = [];
  private readonly candidates: Candidate<I>[] = [];
  private readonly pages = new Map<number, CodePage<I> | undefined>();
  private readonly root: InlineContext;
  /** A recursive call is a jump within the root context. These are where such calls return to. */
  private readonly returnSites: RegionEdge[] = [];

  constructor(
    private readonly frontEnd: FrontEnd<I>,
    private readonly source: RegionSource<I>,
    entry: number,
  ) {
    this.root = new InlineContext(entry, undefined);
    keepShape(this);
  }

  find(): RegionGraph {
    const { candidates, sites } = this;
    this.propose(this.root.entry, this.root, Infinity);
    while (candidates.length > 0) {
      let best = candidates.length - 1;
      for (let i = best - 1; i >= 0; i--)
        if (candidates[i].weight > candidates[best].weight) best = i;
      const [candidate] = candidates.splice(best, 1);
      const { edge, context } = candidate;
      edge.to =
        context.sites.get(edge.address) ??
        (this.hasRoomFor(candidate) ? this.add(candidate) : undefined);
    }
    for (const { context, ir, edges } of sites) {
      if (context === this.root && ir.role === 'return') edges.push(...this.returnSites);
    }
    return { sites, coldExits: sites.length < MAX_SITES ? this.coldExits : [] };
  }

  private hasRoomFor({ edge: { address }, context }: Candidate<I>): boolean {
    const { length } = this.sites;
    if (length === 0) return true;
    if (context.sites.size > 0) return length < MAX_SITES;
    return length < MAX_SITES_TO_INLINE && (this.regionAt(address)?.size ?? 0) <= MAX_COPIED_SITES;
  }

  private add({
    edge: { address },
    context,
    page,
    cached,
    weight,
  }: Candidate<I>): RegionSite | undefined {
    const variants = variantsOf(this.frontEnd, cached, address, page.user);
    if (variants.length === 0) return undefined;
    const [ir] = variants;
    const site: RegionSite = {
      context,
      variants,
      ir,
      pages: cached.nextPage ? [page, cached.nextPage] : [page],
      edges: [],
    };
    context.sites.set(address, site);
    this.sites.push(site);

    const { target, taken, role, next, expected } = ir;
    const { edges } = site;
    if (typeof target === 'number' && ir.isDirect) {
      edges.push(
        role === 'call'
          ? this.proposeCall(site, target, weight)
          : this.propose(target, context, weight),
      );
      if (taken !== 1) edges.push(this.propose(next, context, weight));
    } else if (role === 'return' && context.caller) {
      edges.push(this.propose(context.caller.ir.next, context.caller.context, weight));
    } else if (expected !== undefined) {
      edges.push(this.propose(expected, context, weight));
    }
    return site;
  }

  private proposeCall(site: RegionSite, target: number, weight: number): RegionEdge {
    const { context, ir } = site;
    // This region may have begun in the middle of the function, and then not be inside it.
    if (context.isInside(target) || this.regionAt(target)?.instructions.has(ir.here)) {
      const isNew = !this.returnSites.some(({ address }) => address === ir.next);
      if (isNew && this.returnSites.length < MAX_RETURN_SITES)
        this.returnSites.push(this.propose(ir.next, this.root, weight));
      return this.propose(target, this.root, weight);
    }
    if (context.depth === MAX_INLINING_DEPTH) return { address: target, runs: 0, to: undefined };
    return this.propose(target, new InlineContext(target, site), weight);
  }

  private propose(address: number, context: InlineContext, weight: number): RegionEdge {
    const offset = address & Page.OffsetMask;
    const page = this.pageAt(address);
    const cached = page?.instructions[offset];
    const isEntry = this.sites.length === 0;
    const runs = page ? this.source.runsOf(page, offset) : 0;
    const edge: RegionEdge = {
      address,
      runs: this.regionAt(address) ? Infinity : runs,
      to: undefined,
    };
    const usable =
      page !== undefined &&
      cached !== undefined &&
      (isEntry || runs >= this.source.minimumRuns) &&
      (cached.nextPage === undefined || cached.nextPage === this.pageAt(address + Page.Bytes)) &&
      !this.source.mustInterpret(page, offset);
    if (usable)
      this.candidates.push({ edge, context, page, cached, weight: Math.min(weight, runs) });
    else this.coldExits.push(address);
    return edge;
  }

  private regionAt(address: number): CompiledRegion | undefined {
    const page = this.pageAt(address);
    return page && this.source.regionAt(page, address & Page.OffsetMask);
  }

  private pageAt(address: number): CodePage<I> | undefined {
    const { pages } = this;
    const start = address & ~Page.OffsetMask;
    if (!pages.has(start) && pages.size < MAX_PAGES) pages.set(start, this.source.pageAt(start));
    return pages.get(start);
  }
}

/** The result has no sites if the entry itself cannot be compiled. */
export function findRegion<I extends DecodedInstruction>(
  frontEnd: FrontEnd<I>,
  source: RegionSource<I>,
  entry: number,
): RegionGraph {
  return new RegionFinder(frontEnd, source, entry).find();
}

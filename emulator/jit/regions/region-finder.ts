import type { Instruction } from '../../x86/cpu/instruction';
import { type CachedInstruction, type CodePage } from '../cache/code-page';
import { keepShape } from '../../keep-shape';
import { Page } from '../../memory/layout';
import type { Recording } from '../instruction-ir';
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
export class Context {
  readonly sites = new Map<number, Site>();
  readonly depth: number;

  constructor(
    readonly entry: number,
    readonly caller: Site | undefined,
  ) {
    this.depth = caller ? caller.context.depth + 1 : 0;
  }

  isInside(entry: number): boolean {
    return this.entry === entry || (this.caller?.context.isInside(entry) ?? false);
  }
}

export interface Edge {
  readonly address: number;
  /** Of the instruction there, by any way. Infinite where a region starts, since those do not count. */
  readonly runs: number;
  /** Undefined where it leaves the region. */
  to: Site | undefined;
}

/** One copy of an instruction in a region. */
export interface Site {
  readonly context: Context;
  /** Tried in turn. All go to the same place, which is read from the first. */
  readonly variants: readonly Recording[];
  readonly recording: Recording;
  /** The page that it starts on, and the one that it runs into, if any. */
  readonly pages: readonly CodePage<Instruction>[];
  /** For a branch, where it goes if taken and then if not. For a computed jump, our guesses. */
  readonly edges: Edge[];
}

export interface RegionGraph {
  /** The entry comes first. */
  readonly sites: readonly Site[];
  /** Where it is left for code that had seldom run when the region was made. */
  readonly coldExits: readonly number[];
}

export interface CompiledRegion {
  /** The page of each instruction in it, by address. */
  readonly instructions: ReadonlyMap<number, CodePage<Instruction>>;
  /** In sites. */
  readonly size: number;
}

export interface RegionSource {
  /** The page that is likely to be at an address, if the region may use it. */
  pageAt(address: number): CodePage<Instruction> | undefined;
  mustInterpret(page: CodePage<Instruction>, offset: number): boolean;
  regionAt(page: CodePage<Instruction>, offset: number): CompiledRegion | undefined;
  runsOf(page: CodePage<Instruction>, offset: number): number;
  /** Instructions that have run less often than this are left out. */
  readonly minimumRuns: number;
}

interface Candidate {
  readonly edge: Edge;
  readonly context: Context;
  readonly page: CodePage<Instruction>;
  readonly cached: CachedInstruction<Instruction>;
  readonly weight: number;
}

/**
 * Grows a region from its entry, hottest path first. Calls are followed into a copy of the callee.
 * A return is only ever a guess that compiled code checks, so nothing rests on the guest keeping
 * any calling convention.
 */
class RegionFinder {
  private readonly sites: Site[] = [];
  private readonly coldExits: number[] = [];
  private readonly candidates: Candidate[] = [];
  private readonly pages = new Map<number, CodePage<Instruction> | undefined>();
  private readonly root: Context;
  /** After recursive calls, which jump back into the root context, so that is where they return. */
  private readonly returnSites: Edge[] = [];

  constructor(
    private readonly source: RegionSource,
    entry: number,
  ) {
    this.root = new Context(entry, undefined);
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
    for (const { context, recording, edges } of sites) {
      if (context === this.root && recording.role === 'return') edges.push(...this.returnSites);
    }
    return { sites, coldExits: sites.length < MAX_SITES ? this.coldExits : [] };
  }

  private hasRoomFor({ edge: { address }, context }: Candidate): boolean {
    const { length } = this.sites;
    if (length === 0) return true;
    if (context.sites.size > 0) return length < MAX_SITES;
    return length < MAX_SITES_TO_INLINE && (this.regionAt(address)?.size ?? 0) <= MAX_COPIED_SITES;
  }

  private add({ edge: { address }, context, page, cached, weight }: Candidate): Site | undefined {
    const variants = variantsOf(cached, page, address);
    if (variants.length === 0) return undefined;
    const [recording] = variants;
    const site: Site = {
      context,
      variants,
      recording,
      pages: cached.nextPage ? [page, cached.nextPage] : [page],
      edges: [],
    };
    context.sites.set(address, site);
    this.sites.push(site);

    const { target, taken, role, next, expected } = recording;
    const { edges } = site;
    if (typeof target === 'number' && recording.isDirect) {
      edges.push(
        role === 'call'
          ? this.proposeCall(site, target, weight)
          : this.propose(target, context, weight),
      );
      if (taken !== 1) edges.push(this.propose(next, context, weight));
    } else if (role === 'return' && context.caller) {
      edges.push(this.propose(context.caller.recording.next, context.caller.context, weight));
    } else if (expected !== undefined) {
      edges.push(this.propose(expected, context, weight));
    }
    return site;
  }

  private proposeCall(site: Site, target: number, weight: number): Edge {
    const { context, recording } = site;
    // This region may have begun in the middle of the function, and then not be inside it.
    if (context.isInside(target) || this.regionAt(target)?.instructions.has(recording.here)) {
      const isNew = !this.returnSites.some(({ address }) => address === recording.next);
      if (isNew && this.returnSites.length < MAX_RETURN_SITES)
        this.returnSites.push(this.propose(recording.next, this.root, weight));
      return this.propose(target, this.root, weight);
    }
    if (context.depth === MAX_INLINING_DEPTH) return { address: target, runs: 0, to: undefined };
    return this.propose(target, new Context(target, site), weight);
  }

  private propose(address: number, context: Context, weight: number): Edge {
    const offset = address & Page.OffsetMask;
    const page = this.pageAt(address);
    const cached = page?.instructions[offset];
    const isEntry = this.sites.length === 0;
    const runs = page ? this.source.runsOf(page, offset) : 0;
    const edge: Edge = { address, runs: this.regionAt(address) ? Infinity : runs, to: undefined };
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

  private pageAt(address: number): CodePage<Instruction> | undefined {
    const { pages } = this;
    const start = address & ~Page.OffsetMask;
    if (!pages.has(start) && pages.size < MAX_PAGES) pages.set(start, this.source.pageAt(start));
    return pages.get(start);
  }
}

/** It has no sites if the entry itself cannot be compiled. */
export function findRegion(source: RegionSource, entry: number): RegionGraph {
  return new RegionFinder(source, entry).find();
}

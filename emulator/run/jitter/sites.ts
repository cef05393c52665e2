import type { BlockingSite } from '../../machine';
import { scramble } from '../random';
import type { VirtualCpu } from '../virtual-cpu';

/** A seed's high bits are the site that it aims at. No site is 0, so small seeds aim at none. */
const SITE_BITS = 14;
const FREE_BITS = 32 - SITE_BITS;
const SITES = 2 ** SITE_BITS;
/** Every lock is taken by the same few instructions, so only their callers tell the uses apart. */
const CALLERS = 3;
const MAX_VISITS = 0xffff;

export function siteAimedAt(seed: number): number {
  return seed >>> FREE_BITS;
}

/** A seed with which jitter holds threads at a site. Each `variant` differs in all else. */
export function seedAimedAt({ site }: BlockingSite, variant: number): number {
  return site * 2 ** FREE_BITS + (variant % 2 ** FREE_BITS);
}

/** A number for a CPU's place in the code, which is the same in every run of one kernel. */
export function siteOf(cpu: VirtualCpu): number {
  let hash = scramble(cpu.programCounter);
  for (const address of cpu.returnAddresses(CALLERS)) hash = scramble(hash ^ address);
  return 1 + (hash % (SITES - 1));
}

/** What a run has shown of each site so far. */
export class SiteTable {
  constructor(
    private readonly visits = new Uint16Array(SITES),
    private readonly blocking = new Set<number>(),
  ) {}

  get blockingSites(): BlockingSite[] {
    return [...this.blocking].map((site) => ({ site, visits: this.visits[site] }));
  }

  /** Gives the number of visits, with this one. */
  visit(site: number): number {
    if (this.visits[site] < MAX_VISITS) this.visits[site]++;
    return this.visits[site];
  }

  markBlocking(site: number): void {
    this.blocking.add(site);
  }

  clone(): SiteTable {
    return new SiteTable(this.visits.slice(), new Set(this.blocking));
  }
}

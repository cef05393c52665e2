import { type BlockingSite, seedAimedAt } from '../../../emulator';

/** So many schedules are blind, and show where threads block. After them, one in a few still is. */
const FIRST_AIMED = 4;
const BLIND_ONE_IN = 4;
/** Rarity can multiply a site's share of the schedules by this, and frequent visits divide it. */
const MAX_FACTOR = 4;

interface SiteRecord extends BlockingSite {
  /** How many schedules came by it, and how many have been aimed at it. */
  sightings: number;
  aims: number;
}

export function isBlind(index: number): boolean {
  return index < FIRST_AIMED || index % BLIND_ONE_IN === BLIND_ONE_IN - 1;
}

/**
 * Chooses each schedule's seed. Most are aimed at a place where an earlier schedule saw a thread
 * block. The n-th learns only from the first n / 2, so that several can run at once and the choice
 * does not depend on how many do.
 */
export class SeedChooser {
  private readonly sites = new Map<number, SiteRecord>();
  private learntFrom = 0;

  constructor(
    private readonly firstSeed: number,
    /** What a schedule saw, once it has ended. */
    private readonly sitesSeenBy: (index: number) => Promise<readonly BlockingSite[]>,
  ) {}

  /** To be called for each index in turn, and not before the last call is over. */
  async seedOf(index: number): Promise<number> {
    const blind = (this.firstSeed + index) >>> 0;
    if (isBlind(index)) return blind;
    while (this.learntFrom < index / 2) this.learn(await this.sitesSeenBy(this.learntFrom++));
    const [target] = [...this.sites.values()].sort((a, b) => this.costOf(a) - this.costOf(b));
    if (!target) return blind;
    target.aims++;
    return seedAimedAt(target, blind);
  }

  private learn(seen: readonly BlockingSite[]): void {
    for (const { site, visits } of seen) {
      const record = this.sites.get(site) ?? { site, visits, sightings: 0, aims: 0 };
      this.sites.set(site, { ...record, sightings: record.sightings + 1 });
    }
  }

  /** A site that few runs reach needs more tries, and one that a run reaches often needs fewer. */
  private costOf({ visits, sightings, aims }: SiteRecord): number {
    const rarity = Math.min(this.learntFrom / sightings, MAX_FACTOR);
    return ((aims + 1) * Math.min(Math.sqrt(visits), MAX_FACTOR)) / rarity;
  }
}

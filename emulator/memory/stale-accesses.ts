import type { StaleAccess, TlbPrecision } from '../kernel-checks';
import { frameOfTranslation, GuestTlb, permits, TranslationFlag } from './guest-tlb';
import { Page } from './layout';
import type { PhysicalPages } from './physical-pages';
import { Access } from './tlb';

function usedBy(access: Access): TranslationFlag {
  return access & Access.User ? TranslationFlag.UsedByUser : TranslationFlag.UsedByKernel;
}

function isElsewhere(held: number, frame: number): boolean {
  return held !== 0 && frameOfTranslation(held) !== frame;
}

/**
 * Compares the running CPU's walks and page faults with what its `GuestTlb` holds. That is enough
 * to see every stale access: once an entry has changed, our own TLB no longer has it.
 */
export class StaleAccesses {
  /** Called in the middle of the step. */
  onAccess: (access: Omit<StaleAccess, 'cpu' | 'position'>) => void = () => undefined;
  /** The running CPU's. The machine gives each CPU one, and changes this with the turn. */
  tlb = new GuestTlb();
  /** Most walks are of the kernel's own pages, whose entries hardly ever change. */
  includesKernel = false;
  private isExact = false;

  constructor(private readonly physicalPages: PhysicalPages) {}

  /** To be exact, our own TLB is emptied whenever the guest's is, so that each first use is a walk. */
  follow(wanted: readonly TlbPrecision[]): void {
    this.physicalPages.flush();
    this.isExact = wanted.includes('exact');
    this.includesKernel = wanted.some((precision) => precision !== 'user-pages');
  }

  holds(linear: number): boolean {
    const page = linear >>> Page.Shift;
    return (this.tlb.find(page) | this.leftoverOf(page)) !== 0;
  }

  /** Whether the guest's TLB has another frame for an address. */
  disagrees(linear: number, frame: number): boolean {
    const { tlb } = this;
    const page = linear >>> Page.Shift;
    return isElsewhere(tlb.find(page), frame) || isElsewhere(this.leftoverOf(page), frame);
  }

  /** Whether a page may be looked up for an access that is perhaps never made. */
  allowsLookAhead(linear: number, access: Access): boolean {
    if (!this.isExact) return true;
    const held = this.tlb.find(linear >>> Page.Shift);
    return permits(held, access) && (held & usedBy(access)) !== 0;
  }

  walked(linear: number, access: Access, walked: number): void {
    const { tlb } = this;
    const page = linear >>> Page.Shift;
    const frame = frameOfTranslation(walked);
    if (isElsewhere(this.leftoverOf(page), frame)) this.retireLeftover(linear, access);
    if (isElsewhere(tlb.find(page), frame)) this.retire(linear, access);
    if (!this.isExact && (walked & TranslationFlag.Global) === 0)
      return tlb.noteWalk(page, walked | usedBy(access));
    const held = tlb.find(page);
    tlb.hold(page, held | (permits(held, access) ? 0 : walked) | usedBy(access));
  }

  /** A page fault also takes its page out of a real CPU's TLB. */
  faulted(linear: number, access: Access): void {
    this.flushOwnIfNeeded(linear);
    this.retireLeftover(linear, access);
    this.retire(linear, access);
    this.tlb.invalidate(linear >>> Page.Shift);
  }

  invalidate(linear: number): void {
    this.flushOwnIfNeeded(linear);
    this.tlb.leftovers.delete(linear >>> Page.Shift);
    this.tlb.invalidate(linear >>> Page.Shift);
  }

  /** The guest has loaded a root table, even if it is the one that it had. */
  rootLoaded(root: number, position: number): void {
    if (this.isExact) this.physicalPages.flush();
    this.tlb.flush(root, position);
  }

  /** A translation that is held at once, and not noted, must be walked again once it is dropped. */
  private flushOwnIfNeeded(linear: number): void {
    if (this.isExact || this.tlb.find(linear >>> Page.Shift) & TranslationFlag.Global)
      this.physicalPages.flush();
  }

  private leftoverOf(page: number): number {
    const { leftovers } = this.tlb;
    return leftovers.size > 0 ? (leftovers.get(page) ?? 0) : 0;
  }

  /** Drops a translation that the page tables have contradicted. */
  private retire(linear: number, access: Access): void {
    const page = linear >>> Page.Shift;
    const held = this.tlb.find(page);
    if (permits(held, access)) this.report(linear, access, held, false);
    else if (held & usedBy(access ^ Access.User))
      this.tlb.leftovers.set(page, held & ~usedBy(access));
    this.tlb.drop(page);
  }

  private retireLeftover(linear: number, access: Access): void {
    const page = linear >>> Page.Shift;
    const held = this.leftoverOf(page);
    if ((held & usedBy(access)) === 0) return;
    if (permits(held, access)) this.report(linear, access, held, true);
    this.tlb.leftovers.delete(page);
  }

  private report(linear: number, access: Access, held: number, isLeftover: boolean): void {
    const isGlobal = (held & TranslationFlag.Global) !== 0;
    this.onAccess({
      address: linear >>> 0,
      write: (access & Access.Write) !== 0,
      user: (access & Access.User) !== 0,
      physical: frameOfTranslation(held) * Page.Bytes + (linear & Page.OffsetMask),
      isGlobal,
      isLeftover,
      flushedAt: isGlobal ? this.tlb.emptiedAt : this.tlb.flushedAt,
    });
  }
}

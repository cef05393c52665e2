import type { StaleAccess } from '../kernel-checks';
import { frameOfTranslation, GuestTlb, permits, TranslationFlag } from './guest-tlb';
import { Page } from './layout';
import type { PhysicalPages } from './physical-pages';
import { Access } from './tlb';

/**
 * Compares the running CPU's walks and page faults with what its `GuestTlb` holds. That is enough
 * to see every stale access: once an entry has changed, our own TLB no longer has it.
 */
export class StaleAccesses {
  /** Called in the middle of the step. */
  onAccess: (access: Omit<StaleAccess, 'cpu' | 'position'>) => void = () => undefined;
  /** The running CPU's. The machine gives each CPU one, and changes this with the turn. */
  tlb = new GuestTlb();
  private isExact = false;

  constructor(private readonly physicalPages: PhysicalPages) {}

  /** Our own TLB is then emptied whenever the guest's is, so that each first use is a walk. */
  setExact(isExact: boolean): void {
    if (isExact !== this.isExact) this.physicalPages.flush();
    this.isExact = isExact;
  }

  /** Whether the guest's TLB has another frame for an address. */
  disagrees(linear: number, frame: number): boolean {
    const held = this.tlb.find(linear >>> Page.Shift);
    return held !== 0 && frameOfTranslation(held) !== frame;
  }

  /** Whether a page may be looked up for an access that is perhaps never made. */
  allowsLookAhead(linear: number, access: Access): boolean {
    return !this.isExact || permits(this.tlb.find(linear >>> Page.Shift), access);
  }

  walked(linear: number, access: Access, translation: number): void {
    const { tlb } = this;
    const page = linear >>> Page.Shift;
    const held = tlb.find(page);
    const hasMoved = held !== 0 && frameOfTranslation(held ^ translation) !== 0;
    if (hasMoved) {
      this.reportIfPermitted(linear, access, held);
      tlb.drop(page);
    }
    if (!this.isExact && (translation & TranslationFlag.Global) === 0)
      tlb.noteWalk(page, translation);
    else if (hasMoved || !permits(held, access)) tlb.hold(page, translation);
  }

  /** A page fault also takes its page out of the TLB. */
  faulted(linear: number, access: Access): void {
    this.reportIfPermitted(linear, access, this.tlb.find(linear >>> Page.Shift));
    this.invalidate(linear);
  }

  invalidate(linear: number): void {
    const page = linear >>> Page.Shift;
    if (this.isExact || this.tlb.find(page) & TranslationFlag.Global) this.physicalPages.flush();
    this.tlb.invalidate(page);
  }

  /** The guest has loaded a root table, even if it is the one that it had. */
  rootLoaded(root: number, position: number): void {
    if (this.isExact) this.physicalPages.flush();
    this.tlb.flush(root, position);
  }

  private reportIfPermitted(linear: number, access: Access, held: number): void {
    if (!permits(held, access)) return;
    const isGlobal = (held & TranslationFlag.Global) !== 0;
    this.onAccess({
      address: linear >>> 0,
      write: (access & Access.Write) !== 0,
      user: (access & Access.User) !== 0,
      physical: frameOfTranslation(held) * Page.Bytes + (linear & Page.OffsetMask),
      isGlobal,
      flushedAt: isGlobal ? this.tlb.emptiedAt : this.tlb.flushedAt,
    });
  }
}

import { type Address, type Cpu, PAGE_BYTES } from '../../../../emulator';
import {
  FreeLists,
  type Guest,
  NO_PAGE,
  type PageAllocator,
  pageBehind,
  type PageNumber,
  pageOf,
  stackOf,
  stackPageOf,
  wordAt,
} from '../../../guest';
import type { Watch } from '../detector';
import { FreeSet } from './free-set';
import { type CpuStep, watchWord } from './sightings';

/** The tables that map the kernel in a new address space take fewer pages than this. */
const LAST_PAGES = 70;

/** The CPU is where it happens. */
export interface TrackerListener {
  /** `kfree` is entered. With reference counts, that need not free the page. */
  kfreeCalled(cpu: Cpu, page: PageNumber): void;
  /** The page has become the first of a list, and was on none. */
  pushed(cpu: Cpu, page: PageNumber): void;
  /** The page has become the first of a list, although it was on one. */
  pushedAgain(cpu: Cpu, page: PageNumber): void;
}

/** A call of `kfree` whose page has not joined a list. */
interface OpenCall {
  readonly page: PageNumber;
  readonly position: number;
  changedLists: boolean;
}

/** Follows pages on to the free lists and off them, from any moment of a run. */
export class PageTracker {
  readonly free: FreeSet;
  /** By page, when it last joined a list and when it last left one. It is 0 if that was not seen. */
  readonly freedAt: Float64Array;
  readonly takenAt: Float64Array;
  /** When any page last joined a list. */
  lastFreedAt = 0;
  /** Undefined until it is known which of the allocator's lists are those of pages. */
  lists?: FreeLists;
  /** It has met something that it does not understand, and has said so. */
  isOff = false;
  private readonly guest: Guest;
  private readonly takenBy: Uint8Array;
  /** By page, how many were left on the lists when it was taken. */
  private readonly leftAfter: Uint32Array;
  /** By the page of the caller's stack. */
  private readonly calls = new Map<PageNumber, OpenCall>();
  private hasSeenPages = false;
  /** There is a cursor, and so more memory than the lists hold. */
  private hasFreshPages = false;

  constructor(
    private readonly watch: Watch,
    readonly allocator: PageAllocator,
    private readonly listener: TrackerListener,
  ) {
    const { guest, events } = watch;
    const pageCount = pageOf(guest.machine.ramBytes);
    this.guest = guest;
    this.freedAt = new Float64Array(pageCount);
    this.takenAt = new Float64Array(pageCount);
    this.takenBy = new Uint8Array(pageCount);
    this.leftAfter = new Uint32Array(pageCount);
    this.free = new FreeSet(pageCount, {
      joined: (page) => this.joined(page),
      left: (page) => this.taken(page),
    });

    allocator.onKfree(events, (cpu, page) => this.kfreeCalled(cpu, page));
    for (const cursor of allocator.cursors) this.followCursor(cursor);
    for (const family of allocator.families) {
      const lists = new FreeLists(guest, [family]);
      if (allocator.families.length === 1) this.adopt(lists);
      for (const head of lists.heads)
        watchWord(guest, events, head, 'write', (cpu) => this.headWritten(cpu, lists, head));
    }
    this.freedAt.fill(0);
  }

  /** The pages that were seen to be handed out. Some may be free again. */
  pagesTaken(): PageNumber[] {
    return [...this.takenAt.keys()].filter((page) => this.takenAt[page] > 0);
  }

  allocationOf(page: PageNumber): CpuStep {
    return { position: this.takenAt[page], cpu: this.takenBy[page] };
  }

  /** Whether memory was all but used up when the page was taken. */
  wasAmongTheLast(page: PageNumber): boolean {
    return this.leftAfter[page] < LAST_PAGES && !this.hasFreshPages;
  }

  /** The allocator has written the link of a page that is free. */
  linkWritten(page: PageNumber, value: Address): void {
    if (this.lists) this.free.setLink(this.lists, page, this.lists.pageOfNode(value));
  }

  finish(): void {
    if (this.calls.size > 0 && !this.hasSeenPages)
      this.switchOff('kfree() puts pages on no list that could be found');
  }

  private kfreeCalled(cpu: Cpu, page: PageNumber): void {
    const stack = stackPageOf(this.guest, cpu);
    const last = this.calls.get(stack);
    if (last?.changedLists && this.freedAt[last.page] < last.position)
      this.switchOff('kfree() merges pages into larger blocks');
    this.calls.set(stack, { page, position: this.guest.machine.position, changedLists: false });
    this.listener.kfreeCalled(cpu, page);
  }

  private headWritten(cpu: Cpu, family: FreeLists, head: Address): void {
    const { free, guest } = this;
    const stack = stackPageOf(guest, cpu);
    const call = this.calls.get(stack);
    const [old, page] = [free.firstOf(head), family.follow(head)];
    const wasFree = free.has(page);
    if (call?.page === page) this.calls.delete(stack);
    else if (call && !call.changedLists) this.noteOtherChange(cpu, stack, call);

    // A slab allocator has lists too. Those of pages are the ones that `kfree` puts its page on.
    if (call?.page === page && !this.lists?.heads.includes(head)) this.adopt(family);
    if (!this.lists?.heads.includes(head)) return;
    const isPush = page !== NO_PAGE && (!wasFree || free.after(page) === old);
    free.setHead(this.lists, head, page);
    if (isPush && wasFree) this.listener.pushedAgain(cpu, page);
    else if (isPush) this.listener.pushed(cpu, page);
  }

  private noteOtherChange(cpu: Cpu, stack: PageNumber, call: OpenCall): void {
    const frames = stackOf(this.guest, this.guest.threadOn(cpu));
    call.changedLists = frames.some(({ name }) => name === 'kfree');
    if (!call.changedLists) this.calls.delete(stack);
  }

  private adopt({ families, heads }: FreeLists): void {
    const lists = new FreeLists(this.guest, [...(this.lists?.families ?? []), ...families]);
    this.lists = lists;
    for (const head of heads) this.free.setHead(lists, head, lists.follow(head));
  }

  /** Some allocators hand out fresh pages by moving a pointer over them, up or down. */
  private followCursor(cursor: Address): void {
    const { guest } = this;
    const isAtPage = (pointer: Address): boolean => pointer !== 0 && pointer % PAGE_BYTES === 0;
    let old = wordAt(guest, cursor);
    this.hasFreshPages ||= isAtPage(old);
    watchWord(guest, this.watch.events, cursor, 'write', () => {
      const now = wordAt(guest, cursor);
      const page = pageBehind(guest, Math.min(old, now));
      if (Math.abs(now - old) === PAGE_BYTES && page !== NO_PAGE) this.taken(page);
      old = now;
      this.hasFreshPages ||= isAtPage(now);
    });
  }

  private joined(page: PageNumber): void {
    this.lastFreedAt = this.freedAt[page] = this.guest.machine.position;
    this.hasSeenPages = true;
  }

  private taken(page: PageNumber): void {
    const { position, currentCpu } = this.guest.machine;
    this.takenAt[page] = position;
    this.takenBy[page] = currentCpu.index;
    this.leftAfter[page] = this.free.size;
    this.hasSeenPages = true;
  }

  private switchOff(reason: string): void {
    this.isOff = true;
    this.watch.switchOff(reason);
  }
}

import type { Address } from '../../../../emulator';
import { type FreeLists, NO_PAGE, type PageNumber } from '../../../guest';

export interface FreeSetListener {
  joined(page: PageNumber): void;
  left(page: PageNumber): void;
}

/**
 * The pages that are on a free list. It mirrors every head and link, and counts those that lead to
 * each page. So a push or a pop costs little, and it does not matter how a kernel moves pages from
 * one list to another.
 */
export class FreeSet {
  /** By page, how many heads and links lead to it. It is free unless that is 0. */
  readonly counts: Uint16Array;
  size = 0;
  private readonly next: Int32Array;
  private readonly heads = new Map<Address, PageNumber>();

  constructor(
    pageCount: number,
    private readonly listener: FreeSetListener,
  ) {
    this.counts = new Uint16Array(pageCount);
    this.next = new Int32Array(pageCount);
  }

  has(page: PageNumber): boolean {
    return this.counts[page] > 0;
  }

  firstOf(head: Address): PageNumber {
    return this.heads.get(head) ?? NO_PAGE;
  }

  after(page: PageNumber): PageNumber {
    return this.next[page];
  }

  setHead(lists: FreeLists, head: Address, page: PageNumber): void {
    const old = this.firstOf(head);
    this.heads.set(head, page);
    this.retain(lists, page);
    this.release(old);
  }

  /** For a page that is free. */
  setLink(lists: FreeLists, from: PageNumber, page: PageNumber): void {
    const old = this.next[from];
    this.next[from] = page;
    this.retain(lists, page);
    this.release(old);
  }

  private retain(lists: FreeLists, first: PageNumber): void {
    const { counts, next } = this;
    for (let page = first; page !== NO_PAGE && counts[page]++ === 0; page = next[page]) {
      next[page] = lists.follow(lists.linkOf(page));
      this.size++;
      this.listener.joined(page);
    }
  }

  private release(first: PageNumber): void {
    const { counts, next } = this;
    for (let page = first; page !== NO_PAGE && --counts[page] === 0; page = next[page]) {
      this.size--;
      this.listener.left(page);
    }
  }
}

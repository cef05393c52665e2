import { type Address, PAGE_BYTES } from '../../../emulator';
import type { Guest } from '../guest';
import type { HeadFamily } from './list-heads';
import { NO_PAGE, pageBehind, type PageNumber, pageOf, wordAt } from './page-numbers';

export interface FreeListWalk {
  readonly pages: ReadonlySet<PageNumber>;
  /** The pages at which a list comes back to itself. */
  readonly loops: readonly PageNumber[];
  /** Whether a link leads to something that is no page. */
  readonly hasJunk: boolean;
}

/** The free lists, whose nodes are all alike. Addresses are physical. Every call reads afresh. */
export class FreeLists {
  readonly heads: readonly Address[];
  private readonly layout: HeadFamily;

  constructor(
    private readonly guest: Guest,
    readonly families: readonly HeadFamily[],
  ) {
    const { kernelOffset } = guest.symbols;
    this.layout = families[0];
    this.heads = families.flatMap(({ addresses }) => addresses.map((at) => at - kernelOffset));
  }

  /** The page that a head or a link with this value stands for, or `NO_PAGE`. */
  pageOfNode(pointer: Address): PageNumber {
    const { guest } = this;
    const { descriptors } = this.layout;
    if (!descriptors) return pointer % PAGE_BYTES === 0 ? pageBehind(guest, pointer) : NO_PAGE;
    const page = (pointer - descriptors.address) / descriptors.stride;
    const isPage = Number.isInteger(page) && page > 0 && page < pageOf(guest.machine.ramBytes);
    return isPage ? page : NO_PAGE;
  }

  /** Where the link of a free page is. */
  linkOf(page: PageNumber): Address {
    const { descriptors, linkOffset } = this.layout;
    if (!descriptors) return page * PAGE_BYTES + linkOffset;
    const node = descriptors.address + page * descriptors.stride;
    return node + linkOffset - this.guest.symbols.kernelOffset;
  }

  /** The page that a head or a link leads to now. */
  follow(address: Address): PageNumber {
    return this.pageOfNode(wordAt(this.guest, address));
  }

  walk(): FreeListWalk {
    const { guest } = this;
    const listOf = new Map<PageNumber, Address>();
    const loops: PageNumber[] = [];
    let hasJunk = false;
    for (const head of this.heads) {
      let pointer = wordAt(guest, head);
      let page = this.pageOfNode(pointer);
      while (page !== NO_PAGE && !listOf.has(page)) {
        listOf.set(page, head);
        pointer = wordAt(guest, this.linkOf(page));
        page = this.pageOfNode(pointer);
      }
      if (listOf.get(page) === head) loops.push(page);
      // A list may end at a node of its own among the kernel's variables.
      hasJunk ||= page === NO_PAGE && pointer !== 0 && !guest.symbols.kernel?.symbols.at(pointer);
    }
    return { pages: new Set(listOf.keys()), loops, hasJunk };
  }
}

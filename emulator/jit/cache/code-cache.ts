import { Unsupported } from '../../unsupported';
import { type Guard, GuardKind, type Window } from '../../memory/physical-pages';
import { EntryTable, Layout, Page } from '../../memory/layout';
import type { Mmu } from '../../memory/mmu';
import { Access } from '../../memory/tlb';
import { CachedInstruction, CodeMode, CodePage, type DecodedInstruction } from './code-page';
import { FetchSlots, type PageBinding } from './fetch-slots';

const MAX_CODE_PAGES = (Layout.Records - Layout.EntryTables) / EntryTable.Bytes;
/** Many pages share an address, since every user program has its own code at address 0. */
const MAX_PAGES_PER_ADDRESS = 64;

/** This is ten times a large kernel. A guest lost in empty memory would otherwise decode for ever. */
const MAX_INSTRUCTIONS = 200_000;

/** Finds the decoded page for a fetch, and notices when the guest overwrites one. */
export class CodeCache<I extends DecodedInstruction = DecodedInstruction> implements Guard {
  onNewPage: (page: CodePage) => void = () => undefined;
  onClear: () => void = () => undefined;
  pages: CodePage<I>[] = [];
  /** By address plus mode, the most recently found first. */
  private readonly pagesByAddress = new Map<number, CodePage<I>[]>();
  private readonly bindingsByFrame = new Map<number, PageBinding<I>[]>();
  private instructionCount = 0;
  private readonly slots: FetchSlots<I>;
  private readonly bytes: Uint8Array;
  private readonly words: Int32Array;

  constructor(
    buffer: ArrayBuffer,
    private readonly mmu: Mmu,
    /** It must ask for no byte beyond the instruction, since the next page may not be mapped. */
    private readonly decode: (mode: CodeMode, byteAt: (index: number) => number) => I,
    private readonly capacity = MAX_CODE_PAGES,
  ) {
    this.bytes = new Uint8Array(buffer);
    this.words = new Int32Array(buffer);
    this.slots = new FetchSlots(buffer);
    mmu.physicalPages.install(GuardKind.Code, this);
    mmu.physicalPages.fetchSlots = this.slots;
  }

  /** Finds the page at an address, and faults as a fetch from there would. */
  fetch(mode: CodeMode, virtual: number): PageBinding<I> {
    return this.slots.find(mode, virtual) ?? this.fillSlot(mode, virtual);
  }

  /** Gives the page that a fetch would most likely find, with no effect on the machine. */
  peek(mode: CodeMode, virtual: number): CodePage<I> | undefined {
    return this.bindingIn(this.mmu.peekFrame(virtual), mode, virtual)?.page;
  }

  /** The slow way to an instruction, for one that is not cached or that crosses into another page. */
  instructionAt(mode: CodeMode, virtual: number): CachedInstruction<I> {
    const offset = virtual & Page.OffsetMask;
    const first = this.fetch(mode, virtual);
    const known = first.page.instructions[offset];
    const nextAddress = ((virtual | Page.OffsetMask) + 1) | 0;
    if (known?.nextPage && known.nextPage === this.fetch(mode, nextAddress).page) return known;

    this.instructionCount++;
    let next: PageBinding<I> | undefined;
    const instruction = this.decode(mode, (index) => {
      const at = offset + index;
      return at < Page.Bytes
        ? this.learn(first, at)
        : this.learn((next ??= this.fetch(mode, nextAddress)), at - Page.Bytes);
    });
    return (first.page.instructions[offset] = new CachedInstruction(instruction, next?.page));
  }

  /** Call this when RAM was changed other than by the guest. Pages are kept, to be matched again. */
  unbindAll(): void {
    for (const frame of this.bindingsByFrame.keys())
      this.mmu.physicalPages.release(frame, GuardKind.Code);
    this.bindingsByFrame.clear();
    this.mmu.physicalPages.flush();
  }

  clear(): void {
    this.unbindAll();
    this.bytes.fill(
      0,
      Layout.EntryTables,
      Layout.EntryTables + this.pages.length * EntryTable.Bytes,
    );
    this.pages = [];
    this.instructionCount = 0;
    this.pagesByAddress.clear();
    this.onClear();
  }

  exclude(frame: number, write: boolean, window: Window): void {
    if (!write) return;
    for (const { page } of this.bindingsByFrame.get(frame)!) window.exclude(page.start, page.end);
  }

  cares(frame: number, offset: number, length: number, write: boolean): boolean {
    return (
      write && this.bindingsByFrame.get(frame)!.some(({ page }) => page.hasCodeIn(offset, length))
    );
  }

  notice(frame: number): void {
    this.bindingsByFrame.delete(frame);
    this.mmu.physicalPages.release(frame, GuardKind.Code);
    this.mmu.physicalPages.flush();
  }

  private learn(binding: PageBinding<I>, offset: number): number {
    const { page, frame } = binding;
    const byte = this.bytes[Layout.Ram + frame * Page.Bytes + offset];
    if (offset < page.start || offset >= page.end) this.mmu.physicalPages.dropCachedWrites(frame);
    page.learn(offset, byte);
    binding.checkedSize = page.size;
    return byte;
  }

  private fillSlot(mode: CodeMode, virtual: number): PageBinding<I> {
    const frame = this.mmu.translate(virtual, mode & CodeMode.User ? Access.User : Access.Read);
    if (frame >= this.mmu.ram.frameCount) {
      throw new Unsupported(
        `running code outside RAM, at physical address 0x${(frame * Page.Bytes).toString(16)}`,
      );
    }
    let binding = this.bindingIn(frame, mode, virtual);
    if (binding === undefined || binding.checkedSize !== binding.page.size) {
      const { epoch } = this.mmu.physicalPages;
      binding = this.bind(frame, mode, virtual & ~Page.OffsetMask, binding);
      // Binding may have emptied the TLB, which then no longer watches the page tables just walked.
      if (epoch !== this.mmu.physicalPages.epoch) return this.fillSlot(mode, virtual);
    }
    this.slots.fill(binding);
    return binding;
  }

  private bindingIn(frame: number, mode: CodeMode, virtual: number): PageBinding<I> | undefined {
    const address = virtual & ~Page.OffsetMask;
    return this.bindingsByFrame
      .get(frame)
      ?.find(({ page }) => page.address === address && page.mode === mode);
  }

  private bind(
    frame: number,
    mode: CodeMode,
    address: number,
    outdated: PageBinding<I> | undefined,
  ): PageBinding<I> {
    const page = this.recognise(this.mmu.ram.page(frame, false), mode, address);
    const binding = { page, frame, checkedSize: page.size };
    const others = this.bindingsByFrame.get(frame)?.filter((other) => other !== outdated) ?? [];
    this.bindingsByFrame.set(frame, [binding, ...others]);
    this.mmu.physicalPages.guard(frame, GuardKind.Code);
    return binding;
  }

  private recognise(host: number, mode: CodeMode, address: number): CodePage<I> {
    let candidates = this.pagesByAddress.get(address + mode) ?? [];
    let page = candidates.find((candidate) => candidate.matches(this.words, host));
    if (page === undefined) {
      if (this.pages.length >= this.capacity || this.instructionCount > MAX_INSTRUCTIONS) {
        this.clear();
        candidates = [];
      }
      page = new CodePage(address, mode, Layout.EntryTables + this.pages.length * EntryTable.Bytes);
      this.pages.push(page);
      this.onNewPage(page);
    }
    if (candidates[0] !== page) {
      const rest = candidates.filter((candidate) => candidate !== page);
      this.pagesByAddress.set(address + mode, [page, ...rest.slice(0, MAX_PAGES_PER_ADDRESS - 1)]);
    }
    return page;
  }
}

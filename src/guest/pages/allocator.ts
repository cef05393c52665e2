import { type Address, type Cpu, type Hooks, PAGE_BYTES } from '../../../emulator';
import type { Image, Routine } from '../../symbols';
import type { Guest } from '../guest';
import { untilTrap } from '../locks';
import type { Frame } from '../stack';
import { findAllocatorVariables, type HeadFamily } from './list-heads';
import { NO_PAGE, pageBehind, type PageNumber } from './page-numbers';

/** Enough of a function's first bytes to tell it from a program's code at the same address. */
const CODE_BYTES = 4;
/** Besides `kfree`, forks give pages back through such functions as `decref` and `put_page`. */
const FREEING_NAME = /free|dec|put|release|unref|drop/i;

/** What DWARF says of the kernel's page allocator. It holds no state of the run. */
export class PageAllocator {
  /** The variables that may be heads of free lists. */
  readonly families: readonly HeadFamily[];
  /** The physical addresses of the pointers that may move over pages never yet handed out. */
  readonly cursors: readonly Address[];
  private readonly files: ReadonlySet<string | undefined>;
  private readonly ownership = new Map<Address, boolean>();

  private constructor(
    readonly guest: Guest,
    private readonly kernel: Image,
    private readonly kfree: Routine,
    kalloc: Routine,
  ) {
    const { families, cursors } = findAllocatorVariables(kernel, kfree);
    this.families = families;
    this.cursors = cursors.map((address) => address - guest.symbols.kernelOffset);
    this.files = new Set([kfree, kalloc].map(({ declaration }) => declaration?.file));
  }

  /** The allocator, or why it cannot be followed, as in "the kernel has no…". */
  static of(guest: Guest): PageAllocator | string {
    const { kernel } = guest.symbols;
    if (!kernel?.hasDebugInfo) return 'the kernel has no debug information';
    const [kfree, kalloc] = ['kfree', 'kalloc'].map((name) => {
      const address = kernel.symbols.named(name)?.address;
      return address === undefined ? undefined : kernel.scopes.chainAt(address).at(0);
    });
    if (!kfree || !kalloc) return `the kernel has no ${kfree ? 'kalloc' : 'kfree'}()`;
    const allocator = new PageAllocator(guest, kernel, kfree, kalloc);
    return allocator.families.length > 0 ? allocator : 'kfree() keeps no linked list of free pages';
  }

  /** Hears of each call that is given a whole page, before the call has done anything. */
  onKfree(hooks: Hooks, listener: (cpu: Cpu, page: PageNumber) => void): void {
    const { guest } = this;
    const address = this.kfree.start;
    hooks.addBreakpoint({
      address,
      code: this.kernel.codeAt(address).subarray(0, CODE_BYTES),
      onHit: (cpu) => {
        const pointer = Number(guest.architecture.argument(cpu, guest.kernelMemory, 0) ?? 0);
        const page = pointer % PAGE_BYTES === 0 ? pageBehind(guest, pointer) : NO_PAGE;
        if (page !== NO_PAGE && !cpu.userMode) listener(cpu, page);
        return false;
      },
    });
  }

  /** Whether an instruction is in a function of the allocator's source file. */
  ownsCodeAt(pc: Address): boolean {
    let owns = this.ownership.get(pc);
    if (owns === undefined) {
      owns = this.kernel.scopes.chainAt(pc).some((routine) => this.owns(routine));
      this.ownership.set(pc, owns);
    }
    return owns;
  }

  /** How many of the innermost frames are those of `kalloc`, its wrappers and what they call. */
  countAllocatingFrames(frames: readonly Frame[]): number {
    return this.countUpTo(frames, /alloc/i);
  }

  /** As `countAllocatingFrames`. It is 0 for `kalloc`, even where that moves pages between lists. */
  countFreeingFrames(frames: readonly Frame[]): number {
    return frames.some(({ name }) => name === 'kalloc') ? 0 : this.countUpTo(frames, FREEING_NAME);
  }

  private countUpTo(frames: readonly Frame[], pattern: RegExp): number {
    // A system call that is written in the allocator's file is still one of its users.
    const isInside = ({ name, routine }: Frame): boolean =>
      pattern.test(name) && !name.startsWith('sys_') && routine !== undefined && this.owns(routine);
    return untilTrap(frames).findLastIndex(isInside) + 1;
  }

  private owns({ declaration }: Routine): boolean {
    return this.files.has(declaration?.file);
  }
}

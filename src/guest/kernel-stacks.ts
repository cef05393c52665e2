import { type Address, type Cpu, type KernelStack, PAGE_BYTES } from '../../emulator';
import { addressIn } from '../arch';
import {
  covers,
  type Image,
  membersOf,
  Names,
  NO_FRAME,
  numberOf,
  type Range,
  resolve,
  sizeOf,
  type Type,
} from '../symbols';
import { UserError } from '../user-error';
import { FrameScope } from './frame-scope';
import type { Guest } from './guest';
import { machineFrames } from './stack';
import { threadIdOfCpu } from './threads';

const pageStart = (address: Address): Address => address - (address % PAGE_BYTES);

/** The innermost array around an offset in a variable, as offsets. */
function arrayAround(aliased: Type, offset: number): Range | undefined {
  const type = resolve(aliased);
  const stride = type.kind === 'array' ? sizeOf(type.element) : 0;
  const part =
    type.kind === 'array'
      ? { type: type.element, offset: offset - (offset % stride) }
      : membersOf(type).findLast((member) => member.offset <= offset);
  const inner = part && arrayAround(part.type, offset - part.offset);
  if (inner) return { start: part.offset + inner.start, end: part.offset + inner.end };
  return type.kind === 'array' ? { start: 0, end: sizeOf(type) } : undefined;
}

/** Where the kernel's stacks lie: those of processes and threads, of schedulers, and of the boot. */
export class KernelStacks {
  /** Until something has to be `measure`d, stacks are guessed and no DWARF is read. */
  private hasMeasured = false;
  private readonly schedulerStacks: Range[] = [];

  constructor(
    private readonly guest: Guest,
    private readonly kernel: Image,
  ) {}

  /** The stack that a CPU is on or will trap to, or else a page of it. It reads no register. */
  find(cpu: Cpu, stackPointer: Address): KernelStack | undefined {
    const top = cpu.userMode ? this.guest.port.kernelStackTop(cpu) : stackPointer;
    // The boot sector's stack lies below the kernel.
    if (top === undefined || top <= this.kernel.elf.segments[0].start) return undefined;
    const range = this.guess(top - 1);
    const { start, end } = (this.hasMeasured && this.recorded(cpu, top - 1)) || range;
    const physicalStart =
      cpu.pageTable === undefined ? this.guest.kernelMemory.translate(start) : cpu.translate(start);
    return physicalStart === undefined ? undefined : { start, end, physicalStart };
  }

  /** The true bounds of the CPU's stack, from an address in it. Undefined if nothing tells them. */
  measure(cpu: Cpu, address: Address): Range | undefined {
    this.hasMeasured = true;
    return this.recorded(cpu, address) ?? this.schedulerStack(cpu);
  }

  /** A stack is usually a page, or a page's worth of a variable. */
  private guess(address: Address): Range {
    const variable = this.variableAround(address);
    const base = variable?.start ?? 0;
    if (variable && (variable.end - base) % PAGE_BYTES !== 0) this.hasMeasured = true;
    const start = base + pageStart(address - base);
    return { start, end: start + PAGE_BYTES };
  }

  private variableAround(address: Address): (Range & { name: string }) | undefined {
    const { elf, symbols } = this.kernel;
    const isStatic = elf.segments.some((segment) => covers(segment, address));
    return isStatic ? symbols.at(address) : undefined;
  }

  private recorded(cpu: Cpu, address: Address): Range | undefined {
    return (
      this.staticStack(address) ??
      this.threadStack(cpu, address) ??
      this.schedulerStacks.find((stack) => covers(stack, address))
    );
  }

  /** One that assembly code has reserved has a symbol, and no type. */
  private staticStack(address: Address): Range | undefined {
    const variable = this.variableAround(address);
    if (!variable) return undefined;
    const { start, name } = variable;
    const type = new Names({ image: this.kernel, address: 0 }, []).find(name)?.(NO_FRAME).type;
    const array = type && arrayAround(type, address - start);
    return array ? { start: start + array.start, end: start + array.end } : variable;
  }

  private threadStack(cpu: Cpu, address: Address): Range | undefined {
    const end = this.guest.port.kernelStackTop(cpu);
    if (end === undefined || address >= end) return undefined;
    const bases = this.guest.perCpu?.kernelStacksOn(cpu).filter((base) => base > 0 && base < end);
    let start = bases?.length ? Math.max(...bases) : this.startBelow(cpu, end);
    if (start === undefined || address < start) return undefined;
    // Some kernels count a guard page as part of the stack.
    while (start + PAGE_BYTES < end && cpu.translate(start) === undefined) start += PAGE_BYTES;
    return { start, end };
  }

  /** Nothing keeps the address of a stack that was allocated for a CPU, but its frames show the top. */
  private schedulerStack(cpu: Cpu): Range | undefined {
    const { guest, kernel } = this;
    const frames = [...machineFrames(guest, { id: threadIdOfCpu(cpu.index), cpu })];
    const outermost = frames.findLast(({ image }) => image === kernel)?.registers ?? [];
    const inside = addressIn(outermost, guest.architecture.registers.stackPointer);
    if (inside === undefined) return undefined;
    const recorded = this.recorded(cpu, inside);
    if (recorded) return recorded;
    const end = pageStart(inside) + PAGE_BYTES;
    const start = this.startBelow(cpu, end);
    if (start !== undefined) this.schedulerStacks.push({ start, end });
    return start === undefined ? undefined : { start, end };
  }

  /** By KSTACKSIZE. A smaller stack than a page is still given the rest of its page. */
  private startBelow(cpu: Cpu, end: Address): Address | undefined {
    const frame = { image: this.kernel, address: 0, pc: 0, registers: [], user: false };
    const scope = new FrameScope(this.guest, { id: threadIdOfCpu(cpu.index), cpu }, frame);
    try {
      const size = Number(numberOf(scope.evaluate('KSTACKSIZE'), scope));
      return Math.min(end - size, pageStart(end - 1));
    } catch (error) {
      if (error instanceof UserError) return undefined;
      throw error;
    }
  }
}

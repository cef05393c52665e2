import type { Address, Cpu } from '../../../../emulator';
import { type Guest, KernelStacks } from '../../../guest';
import { covers, type Image } from '../../../symbols';
import type { Detector, Watch } from '../detector';
import { overflowFinding } from './finding';
import { isFaultLoop, measureOverflow } from './frames';

/** No instruction, and no entry into a handler, pushes more than this. */
const MAX_PUSH_BYTES = 64;

function allocatesAt({ architecture }: Guest, kernel: Image, pc: Address): boolean {
  const instructions = [...(kernel.flowGraphAt(pc)?.instructions.keys() ?? [])];
  const leadingUp = instructions.slice(0, instructions.indexOf(pc) + 1);
  return architecture.derivesStackPointer(leadingUp, (address) => kernel.codeAt(address));
}

function follow(watch: Watch, kernel: Image): void {
  const { guest } = watch;
  const { machine } = guest;
  const stacks = new KernelStacks(guest, kernel);
  // This is asked at every switch of stacks, and a map is quickest with small signed keys.
  const allocations = new Map<number, boolean>();

  /** The machine may have been given only a page of the stack, or the page below an overflow. */
  const passed = (cpu: Cpu, boundary: Address): void => {
    const stack = stacks.measure(cpu, boundary);
    if (!stack) return watch.switchOff("the size of the kernel's stacks cannot be read");
    if (!covers(stack, boundary) || guest.stackPointer(cpu) >= stack.start) return;
    const overflow = measureOverflow(guest, cpu, stack);
    if (isFaultLoop(overflow)) return;
    const before = machine.position - 1;
    watch.suspect({
      key: overflow.key,
      async explain({ past }) {
        await past.seek(before);
        return overflowFinding(guest, cpu, overflow);
      },
    });
  };

  watch.events.watchStacks({
    findStack: (cpu, stackPointer) => stacks.find(machine.cpus[cpu], stackPointer),
    allocatesAt(pc) {
      let allocates = allocations.get(pc | 0);
      if (allocates === undefined)
        allocations.set(pc | 0, (allocates = allocatesAt(guest, kernel, pc)));
      return allocates;
    },
    onOverflow: (cpu, { start }) => passed(machine.cpus[cpu], start),
  });
}

export const stackOverflowDetector: Detector = {
  kinds: ['stack-overflow'],

  watch(watch) {
    const { kernel } = watch.guest.symbols;
    if (kernel) follow(watch, kernel);
  },

  /** A push into a guard page never moves the stack pointer, and leaves no room for its fault. */
  diagnose(failure, { guest }) {
    const { kernel } = guest.symbols;
    const crash = failure.kind === 'crash' ? failure.crash : undefined;
    const cpu = crash?.kind === 'triple-fault' ? crash.thread.cpu : undefined;
    if (!kernel || !cpu || cpu.userMode) return Promise.resolve([]);
    const stackPointer = guest.stackPointer(cpu);
    const stack = new KernelStacks(guest, kernel).measure(cpu, stackPointer);
    const refused = guest.architecture.faultAddress(cpu);
    const isFull =
      stack &&
      covers(stack, stackPointer) &&
      // A wild stack pointer has no stack above it either.
      cpu.translate(stackPointer) !== undefined &&
      covers({ start: stackPointer - MAX_PUSH_BYTES, end: stack.start }, refused);
    const overflow = isFull && measureOverflow(guest, cpu, stack);
    return Promise.resolve(
      overflow && !isFaultLoop(overflow) ? [overflowFinding(guest, cpu, overflow)] : [],
    );
  },
};

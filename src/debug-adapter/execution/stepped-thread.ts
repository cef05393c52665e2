import type { Address, Cpu, Unsubscribe } from '../../../emulator';
import { type MachineInstruction, readAvailable } from '../../arch';
import {
  type Guest,
  KERNEL_STACK_BYTES,
  type MachineFrame,
  type Thread,
  topFrame,
} from '../../guest';
import type { Runner } from './runner';

/** A text that changes with every instruction that a thread executes. Undefined if it has none. */
export function registerStateOf(guest: Guest, threadId: number): string | undefined {
  const thread = guest.thread(threadId);
  const frame = thread && topFrame(guest, thread);
  return frame?.registers.map((register) => register?.value).join();
}

/** The thread that is being stepped has exited. */
export class ThreadExited extends Error {}

/** The thread that a step is about, wherever it goes. */
export class SteppedThread {
  readonly guest: Guest;
  private id: number;
  /** How it was last seen, by which it is known again in a kernel without a process table. */
  private origin?: { stackPointer: Address; pageTable?: Address; user: boolean };

  constructor(
    private readonly runner: Runner,
    thread: Thread,
  ) {
    this.guest = runner.guest;
    this.id = thread.id;
    if (thread.cpu) this.follow(thread.cpu);
  }

  get threadId(): number {
    return this.id;
  }

  get alive(): boolean {
    const thread = this.guest.thread(this.id);
    return thread !== undefined && (thread.cpu !== undefined || !thread.process?.isZombie);
  }

  get thread(): Thread {
    const thread = this.guest.thread(this.id);
    if (!thread) throw new ThreadExited();
    return thread;
  }

  get frame(): MachineFrame {
    const frame = topFrame(this.guest, this.thread);
    if (!frame) throw new ThreadExited();
    return frame;
  }

  get registerState(): string | undefined {
    return registerStateOf(this.guest, this.id);
  }

  /** From now on, the step is about whichever thread this CPU is executing. */
  follow(cpu: Cpu): void {
    this.id = this.guest.threadOn(cpu).id;
    this.origin = {
      stackPointer: this.guest.stackPointer(cpu),
      pageTable: cpu.pageTable,
      user: cpu.userMode,
    };
  }

  /** Without a process table, a process is told by its kernel stack, or else by its page table. */
  isOn(cpu: Cpu): boolean {
    const { guest, origin } = this;
    if (guest.processes || !origin) return guest.threadOn(cpu).id === this.id;
    return !cpu.userMode && !origin.user
      ? Math.abs(guest.stackPointer(cpu) - origin.stackPointer) < KERNEL_STACK_BYTES
      : cpu.pageTable === origin.pageTable;
  }

  instructionOn(cpu: Cpu): MachineInstruction | undefined {
    const { architecture } = this.guest;
    const pc = cpu.programCounter;
    const bytes = readAvailable(this.guest.spaceOn(cpu), pc, architecture.maxInstructionBytes);
    return architecture.decode(bytes, pc, cpu);
  }

  /** Whether the thread, which is on this CPU, is in the activation that `frame` is of. */
  isIn(frame: MachineFrame, cpu: Cpu): boolean {
    return topFrame(this.guest, this.guest.threadOn(cpu))?.cfa === frame.cfa;
  }

  /** Sets a hook that only the thread triggers. */
  watch(address: Address, onHit: (cpu: Cpu) => boolean): Unsubscribe {
    return this.guest.machine.hooks.addBreakpoint({
      address,
      onHit: (cpu) => {
        this.runner.keepResponsive();
        return this.isOn(cpu) && onHit(cpu);
      },
    });
  }
}

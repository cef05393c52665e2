import type { Cpu, Unsubscribe } from '../../../emulator/machine';
import { type Guest, type MachineFrame, programCounter, type Thread, topFrame } from '../../guest';
import { decode, type Instruction, MAX_INSTRUCTION_BYTES, readAvailable } from '../../symbols';
import type { Runner } from './runner';

const STACK_BYTES = 4096;

/** The thread that is being stepped has exited. */
export class SubjectExited extends Error {}

/** The thread that a step is about, wherever it goes. */
export class Subject {
  readonly guest: Guest;
  private id: number;
  private origin?: { esp: number; pageDirectory?: number; privilege: number };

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
    return thread !== undefined && (thread.cpu !== undefined || thread.process?.state !== 'ZOMBIE');
  }

  get thread(): Thread {
    const thread = this.guest.thread(this.id);
    if (!thread) throw new SubjectExited();
    return thread;
  }

  get frame(): MachineFrame {
    const frame = topFrame(this.guest, this.thread);
    if (!frame) throw new SubjectExited();
    return frame;
  }

  /** Makes whatever this CPU is executing the subject. */
  follow(cpu: Cpu): void {
    this.id = this.guest.threadOn(cpu).id;
    this.origin = {
      esp: cpu.get('esp'),
      pageDirectory: cpu.pageDirectory,
      privilege: cpu.privilege,
    };
  }

  /** Without a process table, a process is told by its kernel stack, or else its page directory. */
  isOn(cpu: Cpu): boolean {
    const { guest, origin } = this;
    if (guest.processes || !origin) return guest.threadOn(cpu).id === this.id;
    return cpu.privilege === 0 && origin.privilege === 0
      ? Math.abs(cpu.get('esp') - origin.esp) < STACK_BYTES
      : cpu.pageDirectory === origin.pageDirectory;
  }

  instructionOn(cpu: Cpu): Instruction | undefined {
    const pc = programCounter(cpu);
    const bytes = readAvailable(this.guest.spaceOn(cpu), pc, MAX_INSTRUCTION_BYTES);
    return decode(bytes, pc, cpu.codeBits);
  }

  /** Whether the subject, which is on this CPU, is in the activation that `frame` is of. */
  isIn(frame: MachineFrame, cpu: Cpu): boolean {
    return topFrame(this.guest, this.guest.threadOn(cpu))?.cfa === frame.cfa;
  }

  /** Sets a hook that only the subject triggers. */
  watch(address: number, onHit: (cpu: Cpu) => boolean): Unsubscribe {
    return this.guest.machine.hooks.addBreakpoint({
      address,
      onHit: (cpu) => {
        this.runner.keepResponsive();
        return this.isOn(cpu) && onHit(cpu);
      },
    });
  }
}

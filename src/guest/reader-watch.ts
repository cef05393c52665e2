import type { Cpu, Machine, Unsubscribe } from '../../emulator/machine';
import { SECOND, TICK } from './time';

const SYSTEM_CALL_VECTOR = 64;
const Call = { pipe: 4, read: 5, sleep: 13 } as const;
/** Longer than a wait for the disk, or for a woken process to get its turn on an idle machine. */
const SETTLE_TIME = 3 * TICK;
/** Where the user's stack pointer is, above the kernel's, on entry from user mode. */
const SAVED_ESP = 12;

/** A program that spins on the spot leaves the machine idle too, while others wait for their turn. */
export function hasSpareCpu(machine: Machine): boolean {
  return machine.idle && machine.cpus.some((cpu) => cpu.privilege === 0);
}

/**
 * Tells when a program other than the shell has read all its input and waits for more. It needs no
 * symbols: the numbers of these system calls are the same in every xv6.
 */
export class ReaderWatch {
  readonly dispose: Unsubscribe;
  private busyUntil = 0;
  /** A process, by its page directory, whose latest call is a read of its standard input. */
  private reader?: { readonly space: number | undefined; readonly since: number };
  /** Standard input may then be a pipe. */
  private sawPipe = false;

  constructor(private readonly machine: Machine) {
    this.dispose = machine.hooks.onTrap((cpu, trap) => {
      if (trap.vector === SYSTEM_CALL_VECTOR && trap.privilege === 3) this.called(cpu);
    });
  }

  lineSent(): void {
    this.reader = undefined;
    this.busyUntil = Math.max(this.busyUntil, this.machine.now);
  }

  wantsInput(): boolean {
    const { now, idle } = this.machine;
    if (this.reader && !this.sawPipe && now - this.reader.since > SETTLE_TIME) return true;
    return idle && now - this.busyUntil > (hasSpareCpu(this.machine) ? SETTLE_TIME : SECOND);
  }

  private called(cpu: Cpu): void {
    const { now } = this.machine;
    const call = cpu.get('eax');
    const ticks = call === Call.sleep ? this.firstArgument(cpu) + 1 : 0;
    this.busyUntil = Math.max(this.busyUntil, now + ticks * TICK);
    this.sawPipe ||= call === Call.pipe;
    if (call === Call.read && this.firstArgument(cpu) === 0) {
      this.reader = { space: cpu.pageDirectory, since: now };
    } else if (this.reader?.space === cpu.pageDirectory) {
      this.reader = undefined;
    }
  }

  private firstArgument(cpu: Cpu): number {
    const wordAt = (address: number): number => {
      const physical = cpu.translate(address >>> 0);
      if (physical === undefined) return -1;
      return Buffer.from(this.machine.readPhysical(physical, 4)).readInt32LE();
    };
    return wordAt(wordAt(cpu.get('esp') + SAVED_ESP) + 4);
  }
}

import type { Address, Cpu, Hooks, Machine, Unsubscribe } from '../../emulator';
import { AddressSpace } from './address-space';
import { portFor, type Xv6Port } from './port';
import { SECOND, TICK } from './time';

const Call = { pipe: 4, read: 5, sleep: 13 } as const;
/** Longer than a wait for the disk, or for a woken process to get its turn on an idle machine. */
const SETTLE_TIME = 3 * TICK;

/** A program that spins on the spot leaves the machine idle too, while others wait for their turn. */
export function hasSpareCpu(machine: Machine): boolean {
  return machine.idle && machine.cpus.some((cpu) => !cpu.userMode);
}

/**
 * Tells when a program other than the shell has read all its input and waits for more. It needs no
 * symbols: the numbers of these system calls are the same in every xv6.
 */
export class ReaderWatch {
  readonly dispose: Unsubscribe;
  private readonly port: Xv6Port;
  private busyUntil = 0;
  /** A process, by its page table, whose latest call is a read of its standard input. */
  private reader?: { readonly space: Address | undefined; readonly since: number };
  /** Once any process has made a pipe, a read of standard input may not be of the console. */
  private sawPipe = false;

  constructor(
    private readonly machine: Machine,
    hooks: Hooks = machine.hooks,
  ) {
    this.port = portFor(machine);
    this.dispose = hooks.onTrap((cpu, trap) => {
      const call = this.port.systemCallNumber(cpu, trap);
      if (call !== undefined) this.called(cpu, call);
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

  private called(cpu: Cpu, call: number): void {
    const { now } = this.machine;
    const ticks = call === Call.sleep ? this.firstArgument(cpu) + 1 : 0;
    this.busyUntil = Math.max(this.busyUntil, now + ticks * TICK);
    this.sawPipe ||= call === Call.pipe;
    if (call === Call.read && this.firstArgument(cpu) === 0) {
      this.reader = { space: cpu.pageTable, since: now };
    } else if (this.reader?.space === cpu.pageTable) {
      this.reader = undefined;
    }
  }

  private firstArgument(cpu: Cpu): number {
    const memory = new AddressSpace(this.machine, (address) => cpu.translate(address));
    return this.port.systemCallArgument(cpu, memory, 0) ?? -1;
  }
}

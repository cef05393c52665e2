import type { Address, Cpu, Trap } from '../../../emulator';
import { addressIn } from '../../arch';
import type { Guest, MachineFrame } from '../../guest';
import { bodyOf, type Site } from '../../symbols';
import { type Hit, Interruption } from './halt';
import type { Runner } from './runner';
import { type Subject, SubjectExited } from './subject';

/** An instruction for the subject to reach. */
export interface Goal {
  readonly address: Address;
  readonly when?: (cpu: Cpu) => boolean;
  /** The step is over if this goal is reached. */
  readonly site?: Site;
}

/** The goal of being back at `address`, and not in a deeper call of the same function. */
function returnTo(guest: Guest, address: Address, stackPointer: Address, user: boolean): Goal {
  return {
    address,
    when: (cpu) => cpu.userMode === user && guest.stackPointer(cpu) >= stackPointer,
  };
}

/** The goal of being at `address` in the activation that the CPU is in now. */
export function resumeAt(guest: Guest, cpu: Cpu, address: Address): Goal {
  return returnTo(guest, address, guest.stackPointer(cpu), cpu.userMode);
}

/** The goal of being where a frame goes on. */
export function resumeFrame(guest: Guest, { pc, registers, user }: MachineFrame): Goal {
  const stackPointer = addressIn(registers, guest.architecture.registers.stackPointer);
  return returnTo(guest, pc, stackPointer ?? 0, user);
}

/** The two moves that every forward step is made of. Both keep to one thread. */
export class Mover {
  constructor(
    readonly subject: Subject,
    private readonly runner: Runner,
    private readonly accepts: (hit: Hit) => boolean,
  ) {}

  /** The subject's CPU. If it has none, this waits until it goes on from `swtch`. */
  async cpu(): Promise<Cpu> {
    const { subject } = this;
    const { cpu } = subject.thread;
    if (cpu) return cpu;
    return (await this.runTo([resumeFrame(subject.guest, subject.frame)])).cpu;
  }

  /**
   * Executes one instruction. An interrupt that comes first, or a fault that the kernel mends, is
   * run through unseen. If the instruction switches stacks, `followCpu` goes with the CPU; otherwise
   * this waits for the subject's next turn.
   */
  async advance(followCpu = false): Promise<Cpu> {
    const { subject, accepts } = this;
    for (let cpu = await this.cpu(); ;) {
      const { index } = cpu;
      const retry = resumeAt(subject.guest, cpu, cpu.programCounter);
      let trap: Trap | undefined;
      const remove = subject.guest.machine.hooks.onTrap((on, entered) => {
        if (on.index === index) trap = entered;
      });
      await this.runner.forward({ stepCpu: index, hurried: true, accepts }).finally(remove);

      if (trap && trap.kind !== 'software') {
        ({ cpu } = await this.runTo([retry]));
      } else if (followCpu || !subject.guest.processes || subject.isOn(cpu)) {
        subject.follow(cpu);
        return cpu;
      } else {
        return (await this.runTo([{ address: cpu.programCounter }])).cpu;
      }
    }
  }

  /** Runs until the subject reaches one of the goals. If it execs instead, the step ends in `main`. */
  async runTo(goals: readonly Goal[], mayExec = false): Promise<{ cpu: Cpu; goal: Goal }> {
    const { subject, accepts } = this;
    const starts = mayExec ? this.programStarts() : [];
    let reached: { cpu: Cpu; goal: Goal } | undefined;
    const hooks = [...goals, ...starts].map((goal) =>
      subject.watch(goal.address, (cpu) => {
        if (goal.when?.(cpu) !== false) reached ??= { cpu, goal };
        return reached !== undefined;
      }),
    );
    await this.runner
      .forward({ hurried: true, until: () => !subject.alive, accepts })
      .finally(() => hooks.forEach((remove) => remove()));
    if (!reached) throw new SubjectExited();
    subject.follow(reached.cpu);
    if (!starts.includes(reached.goal)) return reached;
    const site = await this.enterFunction();
    throw new Interruption({ reason: 'step', threadId: subject.threadId, site });
  }

  /** From a function's first instruction, goes to its body. Undefined if it is not in C. */
  async enterFunction(): Promise<Site | undefined> {
    const { image, address } = this.subject.frame;
    const routine = image?.scopes.chainAt(address).at(0);
    if (!image || !routine) return undefined;
    if (address !== routine.start) return { address };
    const body = bodyOf(image, routine);
    // The way there is straight.
    for (let at = address; at >= address && at < body.address;)
      at = (await this.advance()).programCounter;
    return body;
  }

  private programStarts(): Goal[] {
    const { guest } = this.subject;
    return [...new Set(guest.symbols.programs.map(({ elf }) => elf.entry))].map((address) => ({
      address,
      when: (cpu) => cpu.userMode && guest.codeOn(cpu)?.image.elf.entry === address,
    }));
  }
}

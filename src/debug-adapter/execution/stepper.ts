import type { Address, Cpu, Trap } from '../../../emulator';
import { addressIn } from '../../arch';
import type { Guest, MachineFrame } from '../../guest';
import { bodyOf, type Site } from '../../symbols';
import { type Hit, Interruption } from './halt';
import type { Runner } from './runner';
import { type SteppedThread, ThreadExited } from './stepped-thread';

/** An instruction for the thread to reach. */
export interface StepGoal {
  readonly address: Address;
  readonly when?: (cpu: Cpu) => boolean;
  /** The step is over if this goal is reached. */
  readonly site?: Site;
}

/** The goal of being back at `address`, and not in a deeper call of the same function. */
function returnTo(guest: Guest, address: Address, stackPointer: Address, user: boolean): StepGoal {
  return {
    address,
    when: (cpu) => cpu.userMode === user && guest.stackPointer(cpu) >= stackPointer,
  };
}

/** The goal of being at `address` in the activation that the CPU is in now. */
export function resumeAt(guest: Guest, cpu: Cpu, address: Address): StepGoal {
  return returnTo(guest, address, guest.stackPointer(cpu), cpu.userMode);
}

/** The goal of being where a frame goes on. */
export function resumeFrame(guest: Guest, { pc, registers, user }: MachineFrame): StepGoal {
  const stackPointer = addressIn(registers, guest.architecture.registers.stackPointer);
  return returnTo(guest, pc, stackPointer ?? 0, user);
}

/** The two moves that every forward step is made of. Both keep to one thread. */
export class Stepper {
  constructor(
    readonly stepped: SteppedThread,
    private readonly runner: Runner,
    private readonly accepts: (hit: Hit) => boolean,
  ) {}

  /** The thread's CPU. If it has none, this waits until it goes on from `swtch`. */
  async cpu(): Promise<Cpu> {
    const { stepped } = this;
    const { cpu } = stepped.thread;
    if (cpu) return cpu;
    return (await this.runTo([resumeFrame(stepped.guest, stepped.frame)])).cpu;
  }

  /**
   * Executes one instruction. An interrupt that comes first, or a fault that the kernel mends, is
   * run through unseen. If the instruction switches stacks, `followCpu` goes with the CPU; otherwise
   * this waits for the thread's next turn.
   */
  async advance(followCpu = false): Promise<Cpu> {
    const { stepped, accepts } = this;
    for (let cpu = await this.cpu(); ;) {
      const { index } = cpu;
      const retry = resumeAt(stepped.guest, cpu, cpu.programCounter);
      let trap: Trap | undefined;
      const remove = stepped.guest.machine.hooks.onTrap((on, entered) => {
        if (on.index === index && !this.runner.visiting) trap = entered;
      });
      await this.runner.forward({ stepCpu: index, hurried: true, accepts }).finally(remove);

      if (trap && trap.kind !== 'software') {
        ({ cpu } = await this.runTo([retry]));
      } else if (followCpu || !stepped.guest.processes || stepped.isOn(cpu)) {
        stepped.follow(cpu);
        return cpu;
      } else {
        return (await this.runTo([{ address: cpu.programCounter }])).cpu;
      }
    }
  }

  /** Runs until the thread reaches one of the goals. If it execs instead, the step ends in `main`. */
  async runTo(goals: readonly StepGoal[], mayExec = false): Promise<{ cpu: Cpu; goal: StepGoal }> {
    const { stepped, accepts } = this;
    const starts = mayExec ? this.programStarts() : [];
    let reached: { cpu: Cpu; goal: StepGoal } | undefined;
    const hooks = [...goals, ...starts].map((goal) =>
      stepped.watch(goal.address, (cpu) => {
        if (this.runner.visiting) return false;
        if (goal.when?.(cpu) !== false) reached ??= { cpu, goal };
        return reached !== undefined;
      }),
    );
    await this.runner
      .forward({ hurried: true, until: () => !stepped.alive, accepts })
      .finally(() => hooks.forEach((remove) => remove()));
    if (!reached) throw new ThreadExited();
    stepped.follow(reached.cpu);
    if (!starts.includes(reached.goal)) return reached;
    const site = await this.enterFunction();
    throw new Interruption({ reason: 'step', threadId: stepped.threadId, site });
  }

  /** From a function's first instruction, goes to its body. Undefined if it is not in C. */
  async enterFunction(): Promise<Site | undefined> {
    const { image, address } = this.stepped.frame;
    const routine = image?.scopes.chainAt(address).at(0);
    if (!image || !routine) return undefined;
    if (address !== routine.start) return { address };
    const body = bodyOf(image, routine);
    // No branch or call comes before the body, so single steps reach it.
    for (let at = address; at >= address && at < body.address;)
      at = (await this.advance()).programCounter;
    return body;
  }

  private programStarts(): StepGoal[] {
    const { guest } = this.stepped;
    return [...new Set(guest.symbols.programs.map(({ elf }) => elf.entry))].map((address) => ({
      address,
      when: (cpu) => cpu.userMode && guest.codeOn(cpu)?.image.elf.entry === address,
    }));
  }
}

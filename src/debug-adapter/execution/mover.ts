import type { Cpu, Trap } from '../../../emulator/machine';
import { programCounter } from '../../guest';
import { bodyOf, Reg, type Site } from '../../symbols';
import { type Hit, Interruption } from './halt';
import type { Runner } from './runner';
import { type Subject, SubjectExited } from './subject';

/** An instruction for the subject to reach. */
export interface Goal {
  readonly address: number;
  readonly when?: (cpu: Cpu) => boolean;
  /** The step is over if this goal is reached. */
  readonly site?: Site;
}

/** The goal of being back at `address`, and not in a deeper call of the same function. */
export function returnTo(address: number, esp: number, user: boolean): Goal {
  return { address, when: (cpu) => (cpu.privilege !== 0) === user && cpu.get('esp') >= esp };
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
    const { pc, registers } = subject.frame;
    return (await this.runTo([returnTo(pc, registers[Reg.esp]?.value ?? 0, false)])).cpu;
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
      const retry = returnTo(programCounter(cpu), cpu.get('esp'), cpu.privilege !== 0);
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
        return (await this.runTo([{ address: programCounter(cpu) }])).cpu;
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
      at = programCounter(await this.advance());
    return body;
  }

  private programStarts(): Goal[] {
    const { guest } = this.subject;
    return [...new Set(guest.symbols.programs.map(({ elf }) => elf.entry))].map((address) => ({
      address,
      when: (cpu) => cpu.privilege !== 0 && guest.codeOn(cpu)?.image.elf.entry === address,
    }));
  }
}

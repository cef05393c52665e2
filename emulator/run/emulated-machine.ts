import type { CodeRange } from '../kernel-trace';
import type {
  Address,
  BlockingSite,
  Checkpoint,
  EngineStatistics,
  InstructionSet,
  Machine,
  MachineOptions,
  RunLimits,
  Stop,
} from '../machine';
import { Disk } from '../memory/disk';
import { Page } from '../memory/layout';
import { type PageSnapshot, snapshotBytes } from '../memory/page-history';
import type { Board, BoardHost } from './board';
import type { Executor } from './executor';
import { MachineHooks } from './hooks/machine-hooks';
import { IdleDetector, type SavedIdleDetector } from './idle/idle-detector';
import { InputLog } from './input-log';
import { Jitter, type JitterState } from './jitter/jitter';
import { Rounds, type RoundState } from './rounds';
import { MainLoop } from './main-loop';
import { Turns } from './turns';
import type { SavedCpu, VirtualCpu } from './virtual-cpu';

/** Hooks read words by the million, and a view of a small array costs more than copying its bytes. */
const MAX_SMALL_READ = 16;

interface SavedMachine extends Checkpoint {
  readonly currentCpu: number;
  readonly cpus: readonly SavedCpu[];
  readonly round: RoundState;
  readonly inTurn: boolean;
  readonly jitter: JitterState | undefined;
  readonly idleDetector: SavedIdleDetector;
  readonly finalStop: Stop | undefined;
  readonly inputDelivered: number;
  readonly board: unknown;
  readonly ram: PageSnapshot;
  readonly disks: readonly PageSnapshot[];
}

/** Makes a `Machine` of an instruction set's executor and CPUs, and a board. */
export class EmulatedMachine<C extends VirtualCpu, B extends Board> implements Machine {
  readonly board: B;
  readonly hooks: MachineHooks;
  readonly input: InputLog;
  private readonly rounds: Rounds;
  private readonly idleDetector: IdleDetector;
  private readonly turns: Turns;
  private readonly loop: MainLoop;
  private readonly disks: readonly Disk[];

  constructor(
    private readonly executor: Executor,
    readonly cpus: readonly C[],
    createBoard: (host: BoardHost) => B,
    { disks, seed = 0, jitter: hasJitter = false }: MachineOptions,
  ) {
    const jitter = hasJitter ? new Jitter(executor, cpus, seed) : undefined;
    executor.hasPreemptionPoints = hasJitter;
    // A board's firmware may raise interrupts while it is being made, before there are turns.
    let isWired = false;
    const board = (this.board = createBoard({
      now: () => executor.now,
      interruptRaised: (cpu) => isWired && turns.interruptRaised(cpu),
      alarmSet: () => rounds.endBy(board.alarms.next),
      cpuStarted: () => rounds.shorten(),
      writeSector: (disk, sector, data) => this.writeSector(disk, sector, data),
      diskLatency: () => jitter?.diskLatency() ?? 0,
      powerOff: () => this.powerOff(),
    }));
    const hooks = (this.hooks = new MachineHooks(executor, board));
    const rounds: Rounds = (this.rounds = new Rounds(executor, board, cpus, seed, jitter));
    const idleDetector = (this.idleDetector = new IdleDetector(executor, cpus));
    const turns: Turns = (this.turns = new Turns(
      executor,
      board,
      cpus,
      rounds,
      idleDetector,
      jitter,
    ));
    this.input = new InputLog(board, () => ({
      rounds: rounds.state.begun,
      position: executor.position,
    }));
    this.loop = executor.listener = new MainLoop(
      executor,
      board,
      rounds,
      turns,
      idleDetector,
      this.input,
      hooks,
    );
    this.disks = disks.map((bytes) => new Disk(bytes));
    for (const cpu of cpus) cpu.onRegisterWrite = () => this.changedFromOutside();
    executor.mmu.staleAccesses.tlb = this.currentCpu.tlb;
    executor.mmu.physicalPages.onFlush = () => {
      for (const { tlb } of cpus) tlb.holdNotedWalks();
    };
    isWired = true;
  }

  get instructionSet(): InstructionSet {
    return this.executor.instructionSet;
  }

  get ramBytes(): number {
    return this.executor.mmu.ram.size;
  }

  get currentCpu(): C {
    return this.cpus[this.executor.index];
  }

  get now(): number {
    return this.executor.now;
  }

  get position(): number {
    return this.executor.position;
  }

  get idle(): boolean {
    return !this.input.isOnItsWay && !this.board.diskIsBusy && !this.turns.anyCpuHasWork;
  }

  get blockingSites(): BlockingSite[] {
    return this.turns.jitter?.blockingSites ?? [];
  }

  get statistics(): EngineStatistics {
    return this.executor.statistics;
  }

  get textScreen(): B['textScreen'] {
    return this.board.textScreen;
  }

  run(limits: RunLimits): Stop {
    return this.loop.run(limits);
  }

  requestStop(): void {
    this.hooks.requestStop();
  }

  omitFromTrace(code: readonly CodeRange[]): void {
    this.hooks.trace.omit(code);
  }

  readPhysical(address: Address, length: number): Uint8Array {
    const { ram } = this.executor.mmu;
    const bytes = new Uint8Array(length);
    if (length <= MAX_SMALL_READ && address >= 0 && address + length <= ram.size) {
      for (let i = 0; i < length; i++) bytes[i] = ram.peekByte(address + i);
      return bytes;
    }
    bytes.fill(0xff);
    this.forEachPage(address, bytes, (frame, offset, part) => ram.peek(frame, offset, part));
    return bytes;
  }

  writePhysical(address: Address, bytes: Uint8Array): void {
    const { executor } = this;
    this.forEachPage(address, bytes, (frame, offset, part) =>
      executor.bytes.set(part, executor.mmu.ram.page(frame, true) + offset),
    );
    executor.code.unbindAll();
    this.changedFromOutside();
  }

  checkpoint(): SavedMachine {
    const { executor } = this;
    // A page is marked dirty when it enters the TLB for writing, so each must enter it anew.
    executor.mmu.physicalPages.flush();
    return {
      now: executor.now,
      position: executor.position,
      currentCpu: executor.index,
      cpus: this.cpus.map((cpu) => cpu.save()),
      round: { ...this.rounds.state },
      inTurn: this.turns.inTurn,
      jitter: this.turns.jitter?.save(),
      idleDetector: this.idleDetector.save(),
      finalStop: this.loop.finalStop,
      inputDelivered: this.input.delivered,
      board: this.board.save(),
      ram: executor.mmu.ram.save(),
      disks: this.disks.map((disk) => disk.save()),
    };
  }

  restore(checkpoint: Checkpoint): void {
    const { executor } = this;
    const saved = checkpoint as SavedMachine;
    executor.index = saved.currentCpu;
    executor.mmu.staleAccesses.tlb = this.currentCpu.tlb;
    executor.setClock(saved.now, saved.position);
    this.cpus.forEach((cpu, index) => cpu.restore(saved.cpus[index]));
    this.rounds.state = { ...saved.round };
    this.turns.inTurn = saved.inTurn;
    if (saved.jitter) this.turns.jitter?.restore(saved.jitter);
    this.idleDetector.restore(saved.idleDetector);
    this.loop.finalStop = saved.finalStop;
    this.input.delivered = saved.inputDelivered;
    executor.mmu.ram.restore(saved.ram);
    this.disks.forEach((disk, index) => disk.restore(saved.disks[index]));
    this.board.restore(saved.board);
    executor.code.unbindAll();
    this.hooks.forget();
  }

  retainedBytes(checkpoints: readonly Checkpoint[]): number {
    return snapshotBytes(
      (checkpoints as readonly SavedMachine[]).flatMap(({ ram, disks }) => [ram, ...disks]),
    );
  }

  private writeSector(disk: number, sector: number, data: Uint8Array): void {
    this.disks[disk].writeSector(sector, data);
    this.hooks.diskWrites.emit(disk, sector);
  }

  private powerOff(): void {
    this.loop.finalStop = { reason: 'power-off' };
    this.executor.cutShort();
  }

  /**
   * After a debugger has changed memory or a register, a guest that was stuck or idle may go on.
   */
  private changedFromOutside(): void {
    if (this.loop.finalStop?.reason !== 'power-off') this.loop.finalStop = undefined;
    this.idleDetector.wakeAll();
  }

  /** Splits bytes that belong at a physical address at page boundaries, as far as RAM goes. */
  private forEachPage(
    address: Address,
    bytes: Uint8Array,
    visit: (frame: number, offset: number, part: Uint8Array) => void,
  ): void {
    for (let done = 0; done < bytes.length && address + done < this.ramBytes;) {
      const offset = (address + done) & Page.OffsetMask;
      const part = bytes.subarray(done, done + Page.Bytes - offset);
      visit((address + done) >>> Page.Shift, offset, part);
      done += part.length;
    }
  }
}

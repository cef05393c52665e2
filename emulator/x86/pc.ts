import {
  type Board,
  type BoardHost,
  BOOT_SECTOR_ADDRESS,
  TEXT_SCREEN_BASE,
} from './board-contract';
import { apicPageOf, Executor } from './cpu/executor';
import { resetCpu } from './cpu/reset';
import { Flag, Word } from './cpu/state';
import { createBoard } from './devices/board';
import type { X86Cpu, X86Machine } from './machine';
import { Jit } from '../jit/jit';
import {
  type Checkpoint,
  type Input,
  type MachineOptions,
  type RunLimits,
  type Screen,
  type Stop,
} from '../machine';
import { GuardKind } from '../memory/physical-pages';
import { Layout, Page } from '../memory/layout';
import { PageHistory, type PageSnapshot, snapshotBytes } from '../memory/page-history';
import { Ram } from '../memory/ram';
import { Observers } from '../run/observers';
import { Processor, type SavedProcessor } from '../run/processor';
import { type SavedTurns, Turns } from '../run/turns';
import { createMemory } from '../webassembly';

const SECTOR_BYTES = 512;
const FIRST_HARD_DISK = 0x80;
const CELL_BYTES = 2;

interface SavedMachine extends Checkpoint {
  readonly currentCpu: number;
  readonly cpus: readonly SavedProcessor[];
  readonly turns: SavedTurns;
  readonly a20: boolean;
  readonly board: unknown;
  readonly ram: PageSnapshot;
  readonly disks: readonly PageSnapshot[];
}

/** Wires the processors, memory and chips together. */
export class Pc implements X86Machine {
  readonly cpus: readonly Processor[];
  readonly hooks: Observers;
  private readonly ram: Ram;
  private readonly executor: Executor;
  private readonly board: Board;
  private readonly turns: Turns;
  private readonly disks: readonly PageHistory[];

  constructor(
    options: MachineOptions,
    readonly ramBytes: number,
  ) {
    const memory = createMemory(Layout.Ram + ramBytes);
    this.ram = new Ram(memory.buffer);
    const executor = (this.executor = new Executor(
      memory.buffer,
      this.ram,
      options.jit?.codePages,
    ));
    this.cpus = Array.from(
      { length: options.cpus },
      (_, index) => new Processor(index, executor, () => this.turns.disturb()),
    );
    this.disks = options.disks.map((disk) => {
      const history = new PageHistory(disk);
      history.markRangeDirty(0, disk.length);
      return history;
    });
    this.board = executor.board = createBoard(
      this.boardHost(memory.buffer),
      options.disks,
      (disk, sector) => this.disks[disk].markRangeDirty(sector * SECTOR_BYTES, SECTOR_BYTES),
    );
    this.hooks = new Observers(executor, this.board);
    this.turns = executor.listener = new Turns(
      executor,
      this.board,
      this.cpus,
      this.hooks,
      options.seed ?? 0,
    );
    this.guardFirstCell();
    if (options.engine !== 'interpreter') {
      const { breakpoints } = this.hooks;
      const jit = (executor.interpreter.accelerator = new Jit(
        executor,
        memory,
        breakpoints,
        options.jit,
      ));
      breakpoints.onChange = (address) => jit.breakpointChanged(address);
    }

    for (const cpu of this.cpus) resetCpu(cpu.state, 0, 0);
    this.start(0, 0, BOOT_SECTOR_ADDRESS);
    executor.state[Word.Esp] = BOOT_SECTOR_ADDRESS;
    executor.state[Word.Edx] = FIRST_HARD_DISK;
  }

  get currentCpu(): X86Cpu {
    return this.turns.current;
  }

  get now(): number {
    return this.executor.now;
  }

  get position(): number {
    return this.executor.position;
  }

  get idle(): boolean {
    return this.turns.idle;
  }

  get screen(): Screen {
    return this.board.screen;
  }

  get textScreen(): Screen {
    return this.board.screen;
  }

  get input(): Input {
    return this.turns.input;
  }

  run(limits: RunLimits): Stop {
    return this.turns.run(limits);
  }

  requestStop(): void {
    this.hooks.requestStop();
  }

  readPhysical(address: number, length: number): Uint8Array {
    const bytes = new Uint8Array(length).fill(0xff);
    this.forEachPage(address, bytes, (frame, offset, part) => this.ram.peek(frame, offset, part));
    return bytes;
  }

  writePhysical(address: number, bytes: Uint8Array): void {
    this.forEachPage(address, bytes, (frame, offset, part) =>
      this.executor.bytes.set(part, this.ram.page(frame, true) + offset),
    );
    this.executor.code.unbindAll();
    this.turns.disturb();
  }

  checkpoint(): SavedMachine {
    const { executor } = this;
    // A page is marked as changed when it enters the TLB, so it must enter it anew.
    executor.mmu.physicalPages.flush();
    return {
      now: executor.now,
      position: executor.position,
      currentCpu: executor.index,
      cpus: this.cpus.map((cpu) => cpu.save()),
      turns: this.turns.save(),
      a20: executor.mmu.a20,
      board: this.board.save(),
      ram: this.ram.save(),
      disks: this.disks.map((disk) => disk.save()),
    };
  }

  restore(checkpoint: Checkpoint): void {
    const { executor } = this;
    const saved = checkpoint as SavedMachine;
    executor.index = saved.currentCpu;
    executor.setClock(saved.now, saved.position);
    this.cpus.forEach((cpu, index) => cpu.restore(saved.cpus[index]));
    this.turns.restore(saved.turns);
    this.ram.restore(saved.ram);
    this.disks.forEach((disk, index) => disk.restore(saved.disks[index]));
    this.board.restore(saved.board);
    executor.mmu.a20 = saved.a20;
    executor.code.unbindAll();
    this.hooks.forget();
  }

  retainedBytes(checkpoints: readonly Checkpoint[]): number {
    return snapshotBytes(
      (checkpoints as readonly SavedMachine[]).flatMap(({ ram, disks }) => [ram, ...disks]),
    );
  }

  private start(index: number, selector: number, eip: number): void {
    const cpu = this.cpus[index];
    resetCpu(cpu.state, selector, eip);
    cpu.activity = 'running';
    this.executor.mmu.physicalPages.flush();
  }

  private boardHost(buffer: ArrayBuffer): BoardHost {
    const { executor, cpus } = this;
    return {
      cpuCount: cpus.length,
      ramBytes: this.ramBytes,
      ram: this.ram.lowMemory,
      apicPage: (cpu) => new Int32Array(buffer, apicPageOf(cpu), Page.Bytes / 4),
      now: () => executor.now,
      // The firmware runs before there are turns to take.
      interruptRaised: (cpu) => executor.listener && this.turns.interruptRaised(cpu),
      alarmSet: () => this.turns.rounds.endBy(this.board.nextAlarm),
      sendInit: (cpu) => {
        cpus[cpu].activity = 'unstarted';
        cpus[cpu].state[Word.Flags] &= ~Flag.Interrupt;
        executor.cutShort();
      },
      sendStartup: (cpu, vector) => {
        if (cpus[cpu].activity !== 'unstarted') return;
        this.start(cpu, vector << 8, 0);
        this.turns.rounds.quicken();
      },
      setA20: (open) => (executor.mmu.a20 = open),
      powerOff: () => {
        this.turns.finalStop = { reason: 'power-off' };
        executor.cutShort();
      },
    };
  }

  private guardFirstCell(): void {
    const { physicalPages } = this.executor.mmu;
    physicalPages.install(GuardKind.Screen, {
      exclude: (_, write, window) => write && window.exclude(0, CELL_BYTES),
      cares: (_, offset, _length, write) => write && offset < CELL_BYTES,
      notice: () => this.board.beforeFirstCellWrite(),
    });
    physicalPages.guard(TEXT_SCREEN_BASE >> Page.Shift, GuardKind.Screen);
  }

  /** Splits bytes that belong at a physical address at page boundaries, as far as RAM goes. */
  private forEachPage(
    address: number,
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

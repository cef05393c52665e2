/** Puts a PC together, and switches it on. */

import { Jit } from '../jit/jit';
import type { MachineOptions } from '../machine';
import { Layout, Page } from '../memory/layout';
import { GuardKind } from '../memory/physical-pages';
import type { BoardHost } from '../run/board';
import { EmulatedMachine } from '../run/emulated-machine';
import { createMemory } from '../webassembly';
import { BOOT_SECTOR_ADDRESS, type PcBoardHost, TEXT_SCREEN_BASE } from './board-contract';
import { apicPageOf, X86Executor } from './cpu/executor';
import { resetCpu } from './cpu/reset';
import { Flag, Word } from './cpu/state';
import { X86VirtualCpu } from './cpu/virtual-cpu';
import { PcBoard } from './devices/board';
import { x86FrontEnd } from './jit/front-end';
import type { X86Machine } from './machine';

const FIRST_HARD_DISK = 0x80;
const CELL_BYTES = 2;

function start(executor: X86Executor, cpu: X86VirtualCpu, selector: number, eip: number): void {
  resetCpu(cpu.state, selector, eip);
  cpu.activity = 'running';
  executor.mmu.physicalPages.flush();
}

function pcBoardHost(
  host: BoardHost,
  executor: X86Executor,
  cpus: readonly X86VirtualCpu[],
): PcBoardHost {
  const { ram, physicalPages } = executor.mmu;
  return {
    ...host,
    cpuCount: cpus.length,
    ramBytes: ram.size,
    ram: ram.lowMemory,
    apicPage: (cpu) => new Int32Array(executor.bytes.buffer, apicPageOf(cpu), Page.Bytes / 4),
    sendInit: (cpu) => {
      cpus[cpu].activity = 'unstarted';
      cpus[cpu].state[Word.Flags] &= ~Flag.Interrupt;
      executor.cutShort();
    },
    sendStartup: (cpu, vector) => {
      if (cpus[cpu].activity !== 'unstarted') return;
      start(executor, cpus[cpu], vector << 8, 0);
      host.cpuStarted();
    },
    setA20: (open) => {
      executor.paging.setA20(open);
      physicalPages.flush();
    },
  };
}

/**
 * The screen's cells are plain RAM, so only a guard can tell the screen of a write to the first.
 */
function guardFirstCell({ mmu: { physicalPages } }: X86Executor, { textScreen }: PcBoard): void {
  physicalPages.install(GuardKind.Screen, {
    exclude: (_, write, window) => write && window.exclude(0, CELL_BYTES),
    cares: (_, offset, _length, write) => write && offset < CELL_BYTES,
    notice: () => textScreen.firstCellWrite.emit(),
  });
  physicalPages.guard(TEXT_SCREEN_BASE >> Page.Shift, GuardKind.Screen);
}

export function createPc(options: MachineOptions, ramBytes: number): X86Machine {
  const memory = createMemory(Layout.Ram + ramBytes);
  const executor = new X86Executor(memory.buffer, options.jit?.codePages);
  const cpus = Array.from(
    { length: options.cpus },
    (_, index) => new X86VirtualCpu(index, executor),
  );
  const machine = new EmulatedMachine(
    executor,
    cpus,
    (host) => new PcBoard(pcBoardHost(host, executor, cpus), options.disks),
    options,
  );
  executor.board = machine.board;
  guardFirstCell(executor, machine.board);
  if (options.engine !== 'interpreter') {
    const { breakpoints } = machine.hooks;
    const frontEnd = x86FrontEnd(executor.hasPreemptionPoints, executor.trace);
    const jit = new Jit(frontEnd, executor, memory, breakpoints, options.jit);
    executor.interpreter.accelerator = jit;
    breakpoints.onChange = (address) => jit.breakpointChanged(address);
  }

  // This is how a BIOS leaves the CPUs when it jumps to the boot sector.
  for (const cpu of cpus) resetCpu(cpu.state, 0, 0);
  start(executor, cpus[0], 0, BOOT_SECTOR_ADDRESS);
  executor.state[Word.Esp] = BOOT_SECTOR_ADDRESS;
  executor.state[Word.Edx] = FIRST_HARD_DISK;
  return machine;
}

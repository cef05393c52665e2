import type { Address } from '../../../emulator';
import { type FrameRegisters, type Memory, savedAt } from '../../arch';
import { Reg, REGISTERS, WORD_BYTES } from '../../arch/x86/registers';
import { type Member, memberOf, resolve, sizeOf, type Type } from '../../symbols';
import type { ThreadLayout } from '../port/port';
import { requireMembers, UnknownLayout } from '../struct-members';

function targetOf(member: Member): Type {
  const type = resolve(member.type);
  if (type.kind !== 'pointer') throw new UnknownLayout(`its "${member.name}" is not a pointer`);
  return type.target;
}

export function threadLayout(procType: Type, cpuType: Type): ThreadLayout {
  const proc = requireMembers(procType, 'proc', ['pgdir', 'kstack', 'tf', 'context']);
  const context = targetOf(proc.context);
  const saved = REGISTERS.names.map((name) => memberOf(context, name));
  if (!saved[Reg.eip]) throw new UnknownLayout('its struct context has no "eip"');
  const { scheduler } = requireMembers(cpuType, 'cpu', ['scheduler']);
  const trapFrameBytes = sizeOf(targetOf(proc.tf));

  /** `swtch` pushes the context on the thread's stack, so ESP will be just above it. */
  const registersIn = (address: Address, memory: Memory): FrameRegisters => {
    if (address === 0) return [];
    return saved.map((member, register) => {
      if (member) return savedAt(memory, address + member.offset, WORD_BYTES);
      return register === Reg.esp ? { value: BigInt(address + sizeOf(context)) } : undefined;
    });
  };
  return {
    pageTable: (read) => read(proc.pgdir),
    // The trap frame lies at the very top of the kernel stack.
    ownsStack: (read, esp) => esp >= read(proc.kstack) && esp <= read(proc.tf) + trapFrameBytes,
    processRegisters: (read, memory) => registersIn(read(proc.context), memory),
    schedulerRegisters: (read, memory) => registersIn(read(scheduler), memory),
  };
}

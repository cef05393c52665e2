import type * as Iced from 'iced-x86';
import { asX86, type Cpu, type X86Cpu, type X86SegmentRegister } from '../../../emulator';
import { toBytes } from '../../formats/numbers';
import type { DataFlow, Storage } from '../data-flow';
import { type Memory, readAvailable, wrapAddress } from '../memory';
import { withIced } from './iced';
import { MAX_INSTRUCTION_BYTES } from './instruction';
import { Reg, REGISTERS, WORD_BYTES } from './registers';

/** The one register of a device that never changes. Every `mycpu()` reads it. */
const APIC_ID_ADDRESS = 0xfee00020;
const KEYBOARD_PORTS = [0x60, 0x64];
/** iced's first six flags are the results of arithmetic. */
const ARITHMETIC_FLAGS = 6;
const FIRST_REGISTER = -Reg.eip * WORD_BYTES;
const FIRST_FLAG = FIRST_REGISTER - ARITHMETIC_FLAGS;
/** These read what no operand shows. The x87's instructions are not followed either. */
const READS_DEVICE = /^(In|Ins[bwd]|Rdtscp?|Rdmsr|F.*)$/;

interface Use {
  readonly reads: boolean;
  readonly writes: boolean;
}

interface RegisterBytes {
  readonly register: number;
  readonly offset: number;
  readonly length: number;
}

interface MemoryUse extends Use {
  readonly segment: X86SegmentRegister;
  readonly base?: RegisterBytes;
  readonly index?: RegisterBytes;
  readonly scale: number;
  readonly displacement: number;
  readonly length: number;
}

/** All that can be told from the instruction's bytes. */
interface Uses {
  readonly registers: readonly (Use & RegisterBytes)[];
  readonly memory: readonly MemoryUse[];
  readonly flagsRead: number;
  readonly flagsWritten: number;
  readonly isRepeated: boolean;
  /** It branches, or moves the stack. */
  readonly decides: boolean;
  readonly readsDevice: boolean;
  /** The port that it reads, or the register that says which. */
  readonly port?: number | 'dx';
}

/** A write that may not happen leaves the old value, which is then an input too. */
function useOf(access: Iced.OpAccess, { OpAccess }: typeof Iced): Use {
  const isUnused = access === OpAccess.None || access === OpAccess.NoMemAccess;
  return {
    reads: !isUnused && access !== OpAccess.Write,
    writes: !isUnused && access !== OpAccess.Read && access !== OpAccess.CondRead,
  };
}

function bytesOf(name: Iced.Register, iced: typeof Iced): RegisterBytes | undefined {
  const { RegisterExt, Register } = iced;
  if (!RegisterExt.isGPR(name)) return undefined;
  const register = RegisterExt.number(RegisterExt.fullRegister32(name));
  const offset = name >= Register.AH && name <= Register.BH ? 1 : 0;
  return { register, offset, length: RegisterExt.size(name) };
}

function portOf(instruction: Iced.Instruction, { OpKind }: typeof Iced): Uses['port'] {
  return instruction.op1Kind === OpKind.Immediate8 ? instruction.immediate8 : 'dx';
}

function readUses(instruction: Iced.Instruction, iced: typeof Iced): Uses {
  const factory = new iced.InstructionInfoFactory();
  const info = factory.info(instruction);
  const usedRegisters = info.usedRegisters() as Iced.UsedRegister[];
  const usedMemory = info.usedMemory() as Iced.UsedMemory[];
  const mnemonic = iced.Mnemonic[instruction.mnemonic];
  const uses: Uses = {
    registers: usedRegisters.flatMap(({ register, access }) => {
      const bytes = bytesOf(register, iced);
      return bytes && bytes.register !== Reg.esp ? { ...bytes, ...useOf(access, iced) } : [];
    }),
    memory: usedMemory.map((used) => ({
      ...useOf(used.access, iced),
      segment: iced.Register[used.segment].toLowerCase() as X86SegmentRegister,
      base: bytesOf(used.base, iced),
      index: bytesOf(used.index, iced),
      scale: used.scale,
      displacement: Number(BigInt.asIntN(32, used.displacement)),
      length: iced.MemorySizeExt.size(used.memorySize || instruction.memorySize),
    })),
    // A kernel pushes the flags only to see whether interrupts are on.
    flagsRead: mnemonic.startsWith('Pushf') ? 0 : instruction.rflagsRead,
    flagsWritten: instruction.rflagsModified,
    isRepeated:
      instruction.isStringInstruction && (instruction.hasRepPrefix || instruction.hasRepnePrefix),
    decides:
      instruction.flowControl !== iced.FlowControl.Next ||
      (!instruction.isStackInstruction && instruction.op0Register === iced.Register.ESP),
    readsDevice: READS_DEVICE.test(mnemonic),
    port: mnemonic === 'In' ? portOf(instruction, iced) : undefined,
  };
  for (const each of [...usedRegisters, ...usedMemory, info, factory]) each.free();
  return uses;
}

function valueIn(cpu: Cpu, bytes: RegisterBytes | undefined): number {
  return bytes ? Number(cpu.readRegister(REGISTERS.names[bytes.register])) : 0;
}

function registerStorage(cpu: Cpu, bytes: RegisterBytes): Storage {
  const { register, offset, length } = bytes;
  return {
    address: FIRST_REGISTER + register * WORD_BYTES + offset,
    length,
    read: () => toBytes(BigInt(valueIn(cpu, bytes) >>> (8 * offset)), length),
  };
}

const FLAGS: readonly Storage[] = Array.from({ length: ARITHMETIC_FLAGS }, (_, bit) => ({
  address: FIRST_FLAG + bit,
  length: 1,
  read: () => new Uint8Array(1),
}));

function flowOf(uses: Uses, cpu: X86Cpu, memory: Memory): DataFlow {
  const inputs = FLAGS.filter((_, bit) => uses.flagsRead & (1 << bit));
  const outputs = FLAGS.filter((_, bit) => uses.flagsWritten & (1 << bit));
  const addressing: Storage[] = [];
  let { readsDevice } = uses;
  const add = ({ reads, writes }: Use, storage: Storage): void => {
    if (reads) inputs.push(storage);
    if (writes) outputs.push(storage);
  };

  for (const use of uses.registers) add(use, registerStorage(cpu, use));
  for (const use of uses.memory) {
    const { base, index } = use;
    const offset = valueIn(cpu, base) + valueIn(cpu, index) * use.scale + use.displacement;
    const address = wrapAddress(cpu.segmentBase(use.segment) + offset, WORD_BYTES);
    const length = use.length * (uses.isRepeated ? cpu.get('ecx') : 1);
    for (const part of [base, index]) if (part) addressing.push(registerStorage(cpu, part));
    if (memory.read(address, 1))
      add(use, { address, length, read: () => readAvailable(memory, address, length) });
    else readsDevice ||= use.reads && cpu.translate(address) !== APIC_ID_ADDRESS;
  }
  const deciders = uses.decides || uses.isRepeated ? inputs : addressing;
  const port = uses.port === 'dx' ? cpu.get('edx') & 0xffff : uses.port;
  const readsKeyboard = port !== undefined && KEYBOARD_PORTS.includes(port);
  return { inputs, outputs, deciders, readsDevice, readsKeyboard };
}

/** By an instruction's bytes and those that follow, since iced is slow. */
const decoded = new Map<string, Uses | undefined>();

export function dataFlow(cpu: Cpu, memory: Memory): DataFlow | undefined {
  const x86 = asX86(cpu);
  if (x86.codeBits !== 32) return undefined;
  const bytes = readAvailable(memory, cpu.programCounter, MAX_INSTRUCTION_BYTES);
  const key = Buffer.from(bytes).toString('latin1');
  if (!decoded.has(key)) decoded.set(key, withIced(bytes, 0, 32, readUses));
  const uses = decoded.get(key);
  return uses && flowOf(uses, x86, memory);
}

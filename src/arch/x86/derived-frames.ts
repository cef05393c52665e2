import type { Address } from '../../../emulator';
import type { FrameRules, RegisterRule } from '../../formats/dwarf/call-frames';
import { type CodeReader, successors } from '../instruction';
import { decode, type StackEffect } from './instruction';
import { Reg, REGISTERS } from './registers';

/** Distances below the canonical frame address. Undefined where a register has no fixed one. */
interface FrameShape {
  readonly esp?: number;
  readonly ebp?: number;
  readonly saved: ReadonlyMap<number, number>;
}

function popped(shape: FrameShape, register: number | undefined): FrameShape {
  const esp = shape.esp === undefined ? undefined : shape.esp - 4;
  // Compilers also pop into a spare register just to drop an argument.
  if (register === undefined || shape.saved.get(register) !== shape.esp) return { ...shape, esp };
  const saved = new Map(shape.saved);
  saved.delete(register);
  return { esp, ebp: register === Reg.ebp ? undefined : shape.ebp, saved };
}

function after(effect: StackEffect | undefined, shape: FrameShape): FrameShape {
  switch (effect?.kind) {
    case 'push': {
      if (shape.esp === undefined) return shape;
      const esp = shape.esp + 4;
      const { register = -1 } = effect;
      const saves = REGISTERS.calleeSaved.includes(register) && !shape.saved.has(register);
      return {
        ...shape,
        esp,
        saved: saves ? new Map(shape.saved).set(register, esp) : shape.saved,
      };
    }
    case 'pop':
      return popped(shape, effect.register);
    case 'leave':
      return { esp: 4, saved: new Map() };
    case 'alignStack':
      // Before it sets up a frame, gcc's `main` aligns the stack and pushes its return address anew.
      return { ...shape, esp: shape.ebp === undefined ? 0 : undefined };
    case 'assign': {
      const { to, from, offset } = effect;
      const source = from === Reg.esp ? shape.esp : from === Reg.ebp ? shape.ebp : undefined;
      const distance = source === undefined ? undefined : source - offset;
      if (to === Reg.esp) return { ...shape, esp: distance };
      const setsUpFrame = to === Reg.ebp && from === Reg.esp && shape.esp === 8;
      return setsUpFrame ? { ...shape, ebp: distance } : shape;
    }
    default:
      return shape;
  }
}

function rulesOf({ esp, ebp, saved }: FrameShape): FrameRules | undefined {
  const offset = ebp ?? esp;
  if (offset === undefined) return undefined;
  const registers = new Map<number, RegisterRule>([[Reg.eip, { kind: 'at', offset: -4 }]]);
  for (const [register, distance] of saved) {
    registers.set(register, { kind: 'at', offset: -distance });
  }
  const cfa = { register: ebp === undefined ? Reg.esp : Reg.ebp, offset };
  return { cfa, registers, returnAddress: Reg.eip };
}

/**
 * Works out a C function's call frame information from its code, by following the stack pointer
 * along every path. That serves where a linker script has thrown the compiler's own away.
 */
export function deriveFrameRules(
  entry: Address,
  addresses: Iterable<Address>,
  code: CodeReader,
): Map<Address, FrameRules | undefined> {
  const instructions = new Map(Array.from(addresses, (at) => [at, decode(code(at), at)]));
  const shapes = new Map<Address, FrameShape>();
  const certain: [Address, FrameShape][] = [[entry, { esp: 4, saved: new Map() }]];
  // What follows a call belongs to another path if the callee never returns, so it waits its turn.
  const afterCalls: [Address, FrameShape][] = [];
  let atSwitch: FrameShape | undefined;
  const unreached = instructions.keys();
  const nextCase = (): [Address, FrameShape] | undefined => {
    const { value } = unreached.next();
    return value === undefined || !atSwitch ? undefined : [value, atSwitch];
  };

  for (let work; (work = certain.pop() ?? afterCalls.shift() ?? nextCase());) {
    const [address, shape] = work;
    const instruction = instructions.get(address);
    if (!instruction || shapes.has(address)) continue;
    shapes.set(address, shape);
    if (instruction.kind === 'jump' && instruction.target === undefined) {
      if (!atSwitch || shape.saved.size > atSwitch.saved.size) atSwitch = shape;
    }
    const queue = instruction.kind === 'call' ? afterCalls : certain;
    for (const next of successors(instruction))
      queue.push([next, after(instruction.effect, shape)]);
  }
  return new Map([...shapes].map(([address, shape]) => [address, rulesOf(shape)]));
}

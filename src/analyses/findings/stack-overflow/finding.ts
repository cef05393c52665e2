import type { Cpu } from '../../../../emulator';
import { type Frame, type Guest, sourceFrames, stackOf, withInliningCallers } from '../../../guest';
import { type LocalVariable, localsOf, resolve, sizeOf, typeName } from '../../../symbols';
import type { Finding } from '../finding';
import { lineOf, placeOf, toPlaceFrame } from '../places';
import { groupByFunction, type Overflow, type SizedFrame, totalBytes } from './frames';

/** An interrupt can put a function on the stack twice. */
const MIN_RECURSION = 3;

interface Cause {
  /** Follows the words "overflowed the kernel stack". */
  readonly how: string;
  readonly role: string;
  readonly description: string;
  readonly mend: string;
  /** The culprit's frame as the source has it, at the line to blame. */
  readonly frames: readonly Frame[];
}

const SHRINK = 'Make it smaller, or take a page from kalloc() for it.';

function hasVariableLength({ type }: LocalVariable): boolean {
  const array = resolve(type);
  return array.kind === 'array' && sizeOf(array) === 0;
}

/** The variable that accounts for much of a frame, if one does. */
function bigLocalOf({ frame: { image, address }, bytes }: SizedFrame): LocalVariable | undefined {
  const locals = image ? localsOf(image, address) : [];
  const largest = locals.toSorted((a, b) => sizeOf(b.type) - sizeOf(a.type)).at(0);
  const share = largest ? sizeOf(largest.type) / bytes : 0;
  const variable = share < 1 / 2 ? locals.find(hasVariableLength) : undefined;
  return variable ?? (share >= 1 / 8 ? largest : undefined);
}

/** The variable may belong to an inlined call that has yet to begin. */
function framesAtDeclaration({ frame }: SizedFrame, { routine, source }: LocalVariable): Frame[] {
  return withInliningCallers({ ...frame, routine, name: routine.name, source });
}

function largeFrame({ architecture }: Guest, sized: SizedFrame, local?: LocalVariable): Cause {
  const how = `: its frame takes ${sized.bytes} bytes`;
  if (!local) {
    const frames = sourceFrames(sized.frame, architecture);
    const description = `made a frame of ${sized.bytes} bytes`;
    const mend = 'Keep large data off the stack: take a page from kalloc() for it.';
    return { how, role: 'frame', description, mend, frames };
  }
  const frames = framesAtDeclaration(sized, local);
  const declaration = typeName(local.type, local.name);
  const what = hasVariableLength(local) ? `the variable-length ${declaration}` : declaration;
  return {
    how: `${how}, with ${what} declared at ${lineOf(toPlaceFrame(frames[0]))}`,
    role: 'frame',
    description: `declared ${declaration}`,
    mend: `Local variables share the kernel stack with every call and interrupt. ${SHRINK}`,
    frames,
  };
}

function recursion(guest: Guest, calls: readonly SizedFrame[], local?: LocalVariable): Cause {
  const inlined = calls.map(({ frame }) => sourceFrames(frame, guest.architecture));
  const depth = inlined.flat().filter(({ name }) => name === calls[0].name).length;
  // The innermost call may be anywhere in the function, but its caller is at the recursive call.
  const frames = inlined[1];
  const each = local && sizeOf(local.type) > 0 && typeName(local.type, local.name);
  return {
    how:
      ` by recursion at ${lineOf(toPlaceFrame(frames[0]))}: ${depth} calls of it take ` +
      `${totalBytes(calls)} bytes${each ? `, each with its own ${each}` : ''}`,
    role: 'recursion',
    description: `was ${depth} calls deep`,
    mend: 'Limit the depth, or turn the recursion into a loop.',
    frames,
  };
}

function describeSizes(frames: readonly SizedFrame[]): string {
  const parts = groupByFunction(frames.filter(({ bytes }) => bytes > 0)).map((group) => {
    const [{ name, trap }] = group;
    const calls = group.length > 1 ? ` in ${group.length} frames` : '';
    return `${trap ? `entry of the ${trap}` : name} ${totalBytes(group)}${calls}`;
  });
  return `Bytes on the stack, innermost first: ${parts.join(', ')}.`;
}

/** The machine is just before the step that leaves the stack, when the thread is still known by it. */
export function overflowFinding(guest: Guest, cpu: Cpu, overflow: Overflow): Finding {
  const { key, stack, frames, culprit } = overflow;
  const isRecursive = culprit.length >= MIN_RECURSION;
  const blamed = isRecursive ? culprit[1] : culprit.reduce((a, b) => (b.bytes > a.bytes ? b : a));
  const big = bigLocalOf(blamed);
  const local = isRecursive && big && sizeOf(big.type) <= 8 ? undefined : big;
  const cause = isRecursive ? recursion(guest, culprit, local) : largeFrame(guest, blamed, local);

  const thread = guest.threadOn(cpu);
  const now = stackOf(guest, thread);
  const isBlamed = ({ cfa }: Frame): boolean => cfa === blamed.frame.cfa;
  const [first, last] = [Math.max(now.findIndex(isBlamed), 0), now.findLastIndex(isBlamed)];
  const inner = now.slice(0, first);
  const { role, description } = cause;
  const places = [
    placeOf(guest, thread, { role, description, hide: () => inner.length }, [
      ...inner,
      ...cause.frames,
      ...now.slice(last + 1),
    ]),
  ];
  const interrupt = frames.find(({ trap }, index) => trap && index < frames.indexOf(blamed))?.trap;
  if (!isRecursive && (inner.length > 0 || interrupt)) {
    const description = `ran out of stack${interrupt ? ` in a ${interrupt}` : ''}`;
    places.push(placeOf(guest, thread, { role: 'overflow', description }, now));
  }
  return {
    kind: 'stack-overflow',
    key,
    message: `${blamed.name}() overflowed a kernel stack of ${stack.end - stack.start} bytes${cause.how}.`,
    details: [describeSizes(frames), cause.mend],
    names: [blamed.name, ...(local ? [local.name] : [])],
    places,
  };
}

import { basename } from 'node:path';
import type { Cpu } from '../../../../emulator';
import {
  handlerNameOf,
  isSystemCallStub,
  type MachineFrame,
  macroNameOf,
  nameOfSystemCall,
  readSystemCallTable,
  type SystemCallTable,
} from '../../../guest';
import type { Image } from '../../../symbols';
import type { Inquiry } from '../detector';
import type { Finding } from '../finding';
import { lineOf, placeOf } from '../places';

/** The kernel is about to refuse a system call. */
export interface Refusal {
  readonly cpu: Cpu;
  readonly position: number;
  /** The program's frame that entered the kernel. */
  readonly trapped: MachineFrame;
  readonly number: number;
}

/** As in `syscalls[] at syscall.c:107`. */
function describeTable(kernel: Image, { name }: SystemCallTable): string {
  // The compiler numbers a static variable of a function's.
  const variable = name.replace(/^\w+\.(?=\D)|\.\d+$/, '');
  const entry = kernel.declarations.variable(variable);
  const source = entry && kernel.scopes.declarationOf(entry);
  return `${variable}[]${source ? ` at ${basename(source.file)}:${source.line}` : ''}`;
}

function adviceFor(kernel: Image, table: SystemCallTable, name: string, number: number): string {
  const handler = handlerNameOf(name);
  const address = kernel.symbols.named(handler)?.address;
  const entry = `"[${macroNameOf(name)}] = ${handler},"`;
  if (address === undefined)
    return `The kernel has no ${handler}() either. Write it, and add ${entry} to the table.`;
  const index = table.handlers.indexOf(address);
  if (index < 0)
    return `${handler}() exists. Declare it above the table, and add ${entry} to that.`;
  return (
    `The table has ${handler}() at index ${index}, not ${number}. Its entry should be ${entry} ` +
    'and the program must be built with the same numbers as the kernel.'
  );
}

/** A number that has no name was made up by a test, and a call that has an entry was forbidden. */
export async function explainRefusal(
  { guest, past }: Inquiry,
  kernel: Image,
  { cpu, position, trapped, number }: Refusal,
): Promise<Finding | undefined> {
  const name = nameOfSystemCall(kernel, trapped, number);
  if (name === undefined) return undefined;
  await past.seek(position);
  const table = readSystemCallTable(guest, kernel);
  if (!table || table.handlers[number]) return undefined;

  const thread = guest.threadOn(cpu);
  const call = placeOf(guest, thread, {
    role: 'call',
    description: `called ${name}()`,
    hide: (frames) => frames.findIndex((frame) => frame.user && !isSystemCallStub(frame)),
  });
  const refusal = placeOf(guest, thread, { role: 'refusal', description: 'found no entry' });
  return {
    kind: 'unknown-syscall',
    key: `unknown-syscall:${name}`,
    message:
      `${call.function}() called ${name}() at ${lineOf(call)}, but the kernel's table ` +
      `${describeTable(kernel, table)} has no entry for its number, ${number}.`,
    details: [adviceFor(kernel, table, name, number)],
    names: [name, handlerNameOf(name)],
    places: [call, refusal],
  };
}

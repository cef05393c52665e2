import { isRecord, type Range, resolve, sizeOf } from '../../symbols';
import { type DataPath, tagOf } from '../data-paths';
import type { Guest } from '../guest';

/** How a piece of static data can come to belong to one thread for a while, without a lock. */
export type DataShape =
  /** It cannot: there is one for the whole kernel. */
  | { readonly kind: 'single' }
  /** An element of an array of numbers or pointers, which may stand for something that is handed out. */
  | { readonly kind: 'element' }
  /** In an array beside the process table, with an entry for each process. */
  | { readonly kind: 'per-process' }
  /** A member of a slot in a table of structs. The slot's addresses are physical. */
  | { readonly kind: 'member'; readonly slot: Range };

export function shapeOfData(guest: Guest, paths: readonly DataPath[]): DataShape {
  const { kernel, kernelOffset } = guest.symbols;
  const arrays = paths.map(({ type }) => resolve(type)).filter((type) => type.kind === 'array');
  if (arrays.length === 0) return { kind: 'single' };
  const processes =
    guest.processes?.layout.processes.length ?? Number(kernel?.macros.get('NPROC')?.body);
  const isPerProcess = arrays.some(
    ({ length }) => length === processes || length === processes + 1,
  );
  if (isPerProcess && !paths.some(({ type }) => tagOf(type) === 'proc'))
    return { kind: 'per-process' };

  const slot = paths.find(({ name, type }) => name.endsWith(']') && isRecord(resolve(type)));
  if (!slot) return { kind: 'element' };
  const start = slot.address - kernelOffset;
  return { kind: 'member', slot: { start, end: start + sizeOf(slot.type) } };
}

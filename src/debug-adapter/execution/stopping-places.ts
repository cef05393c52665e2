import type { Address } from '../../../emulator';
import { type Image, type Routine, sameLine, type Site, siteIn, statementOf } from '../../symbols';

/** The start of an inlined call. If no statement of its own begins there, that is its heading. */
export function startOfInlined(image: Image, callee: Routine, address: Address): Site {
  const heading = callee.declaration && { address, routine: callee, source: callee.declaration };
  return statementOf(image, callee, address) ?? heading ?? siteIn(image, callee, address);
}

/**
 * Where a step that began at `from` would stop, if it reached `address` in the same activation.
 * Undefined if it would go on. A call that was inlined is stepped over or into like any other.
 */
export function stoppingPlace(
  image: Image,
  from: Omit<Site, 'address'>,
  address: Address,
  into: boolean,
): Site | undefined {
  const chain = image.scopes.chainAt(address);
  let own: Routine | undefined = from.routine;
  while (own && !chain.includes(own)) own = own.caller;
  own ??= chain.at(0);
  const isNew = (site: Site | undefined): site is Site =>
    site !== undefined && !sameLine(site.source, from.source);

  const statement = statementOf(image, own, address);
  const callee = own && chain.find(({ caller }) => caller === own);
  if (!callee) return isNew(statement) ? statement : undefined;

  // Optimised code is interleaved, so being among a callee's instructions is not yet a new line.
  const inner = statementOf(image, callee, address);
  const call = siteIn(image, own, address);
  const beginsCall = address === callee.start || inner !== undefined;
  if (beginsCall && isNew(call)) return call;
  return into && beginsCall ? startOfInlined(image, callee, address) : undefined;
}

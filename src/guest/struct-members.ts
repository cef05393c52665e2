import { isRecord, type Member, memberOf, type RecordType, resolve, type Type } from '../symbols';
import { UserError } from '../user-error';

/** A kernel's structures are not recognised. The message says what is missing. */
export class UnknownLayout extends UserError {}

/** The struct that a pointer's type points to. */
export function recordBehind(type: Type): RecordType | undefined {
  const pointer = resolve(type);
  const target = pointer.kind === 'pointer' ? resolve(pointer.target) : undefined;
  return target && isRecord(target) ? target : undefined;
}

/** The members of `struct tag` that have these names. Throws unless it has them all. */
export function requireMembers<K extends string>(
  record: Type,
  tag: string,
  names: readonly K[],
): Record<K, Member> {
  const members = names.map((name) => {
    const member = memberOf(record, name);
    if (!member) throw new UnknownLayout(`its struct ${tag} has no "${name}"`);
    return [name, member];
  });
  return Object.fromEntries(members) as Record<K, Member>;
}

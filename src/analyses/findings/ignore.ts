import { UserError } from '../../user-error';
import { type Finding, FINDING_TITLES, type FindingKind } from './finding';

/** A kind of finding to say nothing of, or only those about one variable, lock or function. */
export interface IgnoreRule {
  readonly kind: FindingKind;
  readonly name?: string;
}

export function parseKind(text: string): FindingKind {
  if (Object.hasOwn(FINDING_TITLES, text)) return text as FindingKind;
  const kinds = Object.keys(FINDING_TITLES).join(', ');
  throw new UserError(`${JSON.stringify(text)} is no kind of finding. The kinds are ${kinds}.`);
}

/** Reads `KIND` or `KIND:NAME`. */
export function parseIgnoreRule(text: string): IgnoreRule {
  const [kind, ...rest] = text.split(':');
  const name = rest.length > 0 ? rest.join(':').trim() : undefined;
  if (name === '') throw new UserError(`Give a variable, lock or function after "${kind}:".`);
  return { kind: parseKind(kind), name };
}

/** `ptable.proc[3].state` also answers to `ptable`, `state`, `proc.state` and `ptable.proc.state`. */
function answersTo(path: string, name: string): boolean {
  const dotted = (text: string): string => `.${text.replaceAll('->', '.').replaceAll('[', '.[')}.`;
  const unindexed = (text: string): string => text.replace(/\[\w*\]/g, '');
  return /\[\d/.test(name)
    ? dotted(path).includes(dotted(name))
    : dotted(unindexed(path)).includes(dotted(unindexed(name)));
}

export function isIgnored(finding: Finding, rules: readonly IgnoreRule[]): boolean {
  const isAbout = (name: string): boolean =>
    finding.names.some((path) => answersTo(path, name)) ||
    finding.places.some((place) => place.function === name.replace(/\(\)$/, ''));
  return rules.some(
    ({ kind, name }) => kind === finding.kind && (name === undefined || isAbout(name)),
  );
}

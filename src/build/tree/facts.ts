import { UserError } from '../../user-error';
import type { TreeFacts } from '../types';
import { toPlainText } from './plain-text';
import { makefileText } from './repairs';
import { isCode, readSources, type Sources } from './sources';

export const DEFAULT_SCHED_VARIABLE = 'SCHEDFLAG';
/** The assignment's policies, in its order. */
const USUAL_POLICIES = ['DEFAULT', 'FCFS', 'SML', 'DML'];

export function checkVariableName(name: string): string {
  if (/^[A-Za-z_]\w*$/.test(name)) return name;
  throw new UserError(`"${name}" is not the name of a make variable. Use letters, digits and _.`);
}

const captures = (text: string, pattern: string): string[] =>
  [...text.matchAll(new RegExp(pattern, 'gm'))].map((match) => match[1]);

/** The values that a makefile assigns to a variable. */
const valuesOf = (rules: string, variable: string): string[] => [
  ...new Set(
    captures(rules, `^[ \\t]*(?:export\\s+)?${variable}[ \\t]*[:?]*=[ \\t]*(.*?)[ \\t]*$`),
  ),
];

/** The values that a makefile compares the variable with, or lists as allowed. */
function comparedInMake(rules: string, use: string): string[] {
  const lists = captures(rules, `\\$\\(filter(?:-out)?\\s+${use}\\s*,([^,\\n]*?\\)?)\\)`)
    .concat(captures(rules, `\\$\\(filter(?:-out)?\\s+([^,\\n]*),\\s*${use}`))
    .map((list) =>
      list.replace(/\$\((\w+)\)?/g, (_, name: string) => valuesOf(rules, name).join(' ')),
    );
  return [
    ...captures(rules, `ifn?eq\\s*\\(\\s*"?${use}"?\\s*,\\s*"?(\\w+)"?\\s*\\)`),
    ...captures(rules, `ifn?eq\\s*\\(\\s*"?(\\w+)"?\\s*,\\s*"?${use}"?\\s*\\)`),
    ...lists.flatMap((list) => list.match(/\w+/g) ?? []),
  ];
}

/** The labels of each `switch (macro)`, without those of other switches inside it. */
function caseLabels(code: string, macro: string, prefix: string): string[] {
  const labels: string[] = [];
  for (const { index } of code.matchAll(new RegExp(`\\bswitch\\s*\\(\\s*${macro}\\s*\\)`, 'g'))) {
    let depth = 0;
    for (const [token, label] of code.slice(index).matchAll(/[{}]|\bcase\s+(\w+)\s*:/g)) {
      if (token === '{') depth++;
      else if (token === '}' && --depth === 0) break;
      else if (depth === 1 && label?.startsWith(prefix)) labels.push(label.slice(prefix.length));
    }
  }
  return labels;
}

/** The values that the C code tells apart, given how the makefile hands the variable over. */
function testedInCode(files: readonly string[], rules: string, use: string): string[] {
  const conditions = (text: string): string =>
    captures(text, '^[ \\t]*#[ \\t]*(?:if|elif|ifdef|ifndef)\\b(.*?)(?:/[/*].*)?$').join('\n');
  const code = files.join('\n');
  const tested = conditions(code);

  // -D SCHED_$(SCHEDFLAG): in the scheduler's file, any macro that nothing else defines is a policy.
  const scheduler = conditions(
    files.filter((text) => /^(void\s+)?scheduler\s*\(/m.test(text)).join('\n'),
  );
  const asMacro = captures(rules, `-D\\s*(\\w*)${use}`).flatMap((prefix) =>
    captures(scheduler, `\\b${prefix}([A-Z]\\w*)`).filter(
      (name) =>
        !/DEBUG|TEST|VERBOSE|TRACE/.test(name) &&
        !new RegExp(`(#\\s*define\\s+|-D\\s*)${prefix}${name}\\b`).test(code + rules),
    ),
  );
  // -D POLICY=SCHED_$(SCHEDFLAG): a policy is whatever that macro is compared with.
  const asValue = [...rules.matchAll(new RegExp(`-D\\s*(\\w+)=(\\w*)${use}`, 'g'))].flatMap(
    ([, macro, prefix]) => [
      ...captures(code, `\\b${macro}\\s*[!=]=\\s*${prefix}(\\w+)`),
      ...captures(code, `\\b${prefix}(\\w+)\\s*[!=]=\\s*${macro}\\b`),
      ...caseLabels(code, macro, prefix),
      // The usual policy is often just the last `else`.
      ...(code.includes(macro) ? captures(code, `#\\s*define\\s+${prefix}(DEFAULT)\\b`) : []),
    ],
  );
  const usual = USUAL_POLICIES.filter((name) => new RegExp(`(\\b|_)${name}\\b`).test(tested));
  return [...asMacro, ...asValue, ...usual];
}

/** The numbers that the code gives to names, by `#define`, by `-D` or in an enum. */
function numbersIn(code: string, rules: string): Map<string, number> {
  const text = `${code.replace(/\/\*[^]*?\*\/|\/\/.*/g, ' ')}\n${rules}`;
  const definitions = text.matchAll(/(?:#[ \t]*define[ \t]+|-D\s*)(\w+)[ \t=(]+(\d\w*)/g);
  const numbers = new Map([...definitions].map(([, name, value]) => [name, Number(value)]));
  for (const list of captures(text, '\\benum\\b[\\w\\s]*\\{([^}]*)\\}')) {
    let next = 0;
    for (const [, name, value] of list.matchAll(/(\w+)\s*(?:=([^,]*))?/g)) {
      if (value !== undefined) next = Number(value);
      numbers.set(name, next++);
    }
  }
  return numbers;
}

/** The values of the variable, with a number that stands for a policy replaced by its name. */
function policyNames(
  sources: Sources,
  rules: string,
  use: string,
  values: readonly string[],
): { told: string[]; assigned: string[] } {
  const files = [...sources]
    .filter(([path]) => isCode(path))
    .map(([, { contents }]) => toPlainText(contents).text);
  const [inMake, inCode] = [comparedInMake(rules, use), testedInCode(files, rules, use)];
  let numbers: Map<string, number> | undefined;
  const nameOf = (value: string): string => {
    // Make compares text, so to it the name would not be the same as the number.
    if (!/^\d/.test(value) || inMake.includes(value)) return value;
    const known = (numbers ??= numbersIn(files.join('\n'), rules));
    return (
      [...USUAL_POLICIES, ...inCode].find((name) => known.get(name) === Number(value)) ?? value
    );
  };
  return { told: [...inMake, ...inCode.map(nameOf)], assigned: [...new Set(values.map(nameOf))] };
}

export interface MakefileFacts extends TreeFacts {
  /** False if the makefiles never read the variable. */
  readonly usesVariable: boolean;
  /** True if the makefiles need a value and give none, so that `defaultPolicy` is our choice. */
  readonly lacksDefault: boolean;
}

/** Only reads text, so it is safe in a folder that is not trusted. */
export function readFacts(sources: Sources, variable = DEFAULT_SCHED_VARIABLE): MakefileFacts {
  const rules = makefileText(sources);
  const cpus = valuesOf(rules, 'CPUS').map(Number).find(Number.isInteger);
  const use = `(?:\\$\\(strip\\s+)?\\$[({]${checkVariableName(variable)}[)}]`;
  const usesVariable = new RegExp(use).test(rules);
  const values = valuesOf(rules, variable).filter((value) => /^\w+$/.test(value));
  const { told, assigned } = usesVariable
    ? policyNames(sources, rules, use, values)
    : { told: [], assigned: [] };
  if (told.length === 0) return { cpus, policies: [], usesVariable, lacksDefault: false };

  const all = new Set([...told, ...assigned]);
  const policies = [...new Set([...USUAL_POLICIES.filter((name) => all.has(name)), ...all])];
  const isUnset = valuesOf(rules, variable).every((value) => value === '');
  const isOptional = new RegExp(`ifn?def\\s+${variable}\\b|ifn?eq.*${use}`).test(rules);
  // A bare -D with nothing after it stops the compiler, so there any policy is better than none.
  const ours = policies.find((name) => name === 'DEFAULT' || !isOptional);
  const defaultPolicy = isUnset ? ours : assigned.length === 1 ? assigned[0] : undefined;
  const lacksDefault = isUnset && !isOptional;
  return { cpus, policies, defaultPolicy, usesVariable, lacksDefault };
}

/** What can be known of a tree without running any of its code. */
export function describeTree(tree: string, schedVariable?: string): TreeFacts {
  const { cpus, policies, defaultPolicy } = readFacts(readSources(tree), schedVariable);
  return { cpus, policies, defaultPolicy };
}

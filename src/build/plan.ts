import { join } from 'node:path';
import { UserError } from '../user-error';
import type { Adjustment } from './adjustments';
import { isFile, isFolder } from './files';
import {
  checkVariableName,
  DEFAULT_SCHED_VARIABLE,
  type MakefileFacts,
  readFacts,
} from './tree/facts';
import { cmakeAdvice, makefileOf } from './tree/find-tree';
import { makefileText, repairSources } from './tree/repairs';
import { readSources, type Sources } from './tree/sources';
import { type BuildOptions, TOOLCHAIN_CHOICES, type ToolchainChoice } from './types';

/** All that decides what a build makes, worked out without running anything. */
export interface BuildPlan {
  readonly tree: string;
  readonly makefile: string;
  /** The sources as make will see them, after repairs such as changing CRLF to LF. */
  readonly sources: Sources;
  /** As the user has them. */
  readonly original: Sources;
  readonly facts: MakefileFacts;
  /** For make's command line. */
  readonly variables: Readonly<Record<string, string>>;
  readonly toolchain: ToolchainChoice;
  readonly optimizeForDebugging: boolean;
  /** The policy that will be in force. */
  readonly schedFlag?: string;
  /** Says why the policy in force is not the one that was asked for. */
  readonly policyWarning?: string;
  readonly adjustments: readonly Adjustment[];
}

function checkedVariables(options: BuildOptions): Record<string, string> {
  const entries = Object.entries(options.makeVariables ?? {}).map(([name, given]) => {
    // A launch.json may well say "CPUS": 4.
    const value = String(given);
    if (/[\0\r\n]/.test(value)) throw new UserError(`The value of ${name} must be one line.`);
    return [checkVariableName(name), value] as const;
  });
  return Object.fromEntries(entries.sort(([a], [b]) => (a < b ? -1 : 1)));
}

export function planBuild(tree: string, options: BuildOptions): BuildPlan {
  const toolchain = options.toolchain ?? 'auto';
  if (!TOOLCHAIN_CHOICES.includes(toolchain)) {
    throw new UserError(`"${toolchain}" is no toolchain. Use ${TOOLCHAIN_CHOICES.join(', ')}.`);
  }
  const variable = options.schedVariable || DEFAULT_SCHED_VARIABLE;
  const { [variable]: given, ...variables } = checkedVariables(options);
  const asked: string | undefined = options.schedFlag || given;
  // Makefiles paste it into shell commands.
  if (asked && !/^\w[\w.+-]*$/.test(asked)) {
    throw new UserError(`"${asked}" is not the name of a policy. Use letters, digits and _.`);
  }

  // Its Makefile would write into the user's folder, which it names by absolute paths.
  if (isFile(join(tree, 'CMakeCache.txt')) && isFolder(join(tree, 'CMakeFiles'))) {
    throw new UserError(cmakeAdvice(tree));
  }
  const original = readSources(tree);
  const { sources, adjustments } = repairSources(original);
  const rules = makefileText(sources);
  if (/riscv/i.test(rules) && !/i386|-m32/.test(rules)) {
    throw new UserError(`${tree} is xv6 for RISC-V. xv6 Workbench runs only the x86 version.`);
  }
  const facts = readFacts(sources, variable);
  const policy = asked || facts.defaultPolicy;
  if (facts.usesVariable && policy) variables[variable] = policy;
  if (!asked && policy && facts.lacksDefault) {
    adjustments.push(['no-default-policy', `${variable}=${policy}`]);
  }

  const isOffered = policy !== undefined && facts.policies.includes(policy);
  const policyWarning =
    facts.policies.length === 0
      ? `This tree ignores ${variable}, so it runs its own scheduler and not ${asked}.`
      : `This tree has no policy ${asked}. Its ${variable} can be ${facts.policies.join(', ')}.`;
  return {
    tree,
    makefile: makefileOf(tree) ?? 'Makefile',
    sources,
    original,
    facts,
    variables,
    toolchain,
    optimizeForDebugging: options.optimizeForDebugging ?? false,
    schedFlag: isOffered ? policy : undefined,
    policyWarning: asked && !isOffered ? policyWarning : undefined,
    adjustments,
  };
}

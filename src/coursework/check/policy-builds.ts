import { readFileSync } from 'node:fs';
import {
  BuildCancelled,
  BuildError,
  type BuildOptions,
  type BuiltSystem,
  findTools,
  prepareSystem,
} from '../../build';
import { Elf } from '../../formats/elf/elf';
import { POLICIES, type Policy } from '../assignment';
import type { Pool } from '../pool';
import { Ungradable } from './verdict';
import { buildProbe } from './probe-build';
import { readTreeHeaders, type TreeHeaders } from './tree-headers';

export const DEFAULT_CHECK_TIMEOUT = 600;

/** No build was tried, so nothing is known of this policy. */
export class Unbuilt extends Error {}

/** What the kernel puts in memory. Its debug information also records the compiler's flags. */
function kernelCode({ kernelElf }: BuiltSystem): Buffer | undefined {
  if (kernelElf === undefined) return undefined;
  const { bytes, segments } = new Elf(readFileSync(kernelElf));
  return Buffer.concat(
    segments.map(({ offset, fileSize }) => bytes.subarray(offset, offset + fileSize)),
  );
}

/** One tree's builds, with the probe. They take turns, so an endless make is waited for once. */
export class PolicyBuilds {
  readonly headers: TreeHeaders;
  private readonly systems = new Map<Policy, Promise<BuiltSystem>>();
  private latest: Promise<unknown> = Promise.resolve();
  private endless?: Policy;

  constructor(
    private readonly options: BuildOptions & { readonly timeout?: number },
    private readonly pool: Pool,
    private readonly signal?: AbortSignal,
  ) {
    this.headers = readTreeHeaders(options.tree, options.schedVariable || undefined);
  }

  /** Rejects with `BuildError` only where the fault is the tree's. */
  system(policy: Policy): Promise<BuiltSystem> {
    let system = this.systems.get(policy);
    if (!system) {
      system = this.latest.then(() => this.pool.limit(() => this.buildWithProbe(policy)));
      this.systems.set(policy, system);
      this.latest = system.catch(() => undefined);
    }
    return system;
  }

  /** Undefined if the tree has code of its own for this policy, however wrong that may be. */
  async whyAbsent(policy: Policy): Promise<string | undefined> {
    const lacks = `The tree has no ${policy}`;
    if (!this.headers.readsSchedFlag) return `${lacks}: its Makefile never reads SCHEDFLAG.`;
    const system = await this.system(policy);
    // Many leave DEFAULT unnamed, as what happens when no other policy is chosen.
    if (policy === 'DEFAULT' && system.policies.length > 0) return undefined;
    const code = kernelCode(system);
    for (const other of POLICIES.slice(0, POLICIES.indexOf(policy))) {
      const otherCode = await this.system(other).then(kernelCode, () => undefined);
      if (otherCode && code?.equals(otherCode)) {
        return `${lacks}: SCHEDFLAG=${policy} builds the very same kernel as ${other}.`;
      }
    }
    if (system.policies.includes(policy)) return undefined;
    return `${lacks}: no source names it, and SCHEDFLAG=${policy} does not schedule like it.`;
  }

  private async buildWithProbe(policy: Policy): Promise<BuiltSystem> {
    if (this.endless) {
      throw new Unbuilt(`${policy} was not built, since the build of ${this.endless} did not end.`);
    }
    const { toolchain = 'auto', makeVariables } = this.options;
    const tools = await findTools(toolchain, makeVariables?.TOOLPREFIX);
    if (typeof tools === 'string') throw new Ungradable(tools);
    let probe: string;
    try {
      probe = await buildProbe(this.headers, toolchain, tools);
    } catch (error) {
      // Headers that are no good to the tree itself are the tree's fault.
      await this.build(policy, []);
      throw error;
    }
    return this.build(policy, [probe]);
  }

  private async build(schedFlag: Policy, files: readonly string[]): Promise<BuiltSystem> {
    const { tree, schedVariable, makeVariables, toolchain } = this.options;
    const { timeout = DEFAULT_CHECK_TIMEOUT } = this.options;
    const options = { tree, schedFlag, schedVariable, makeVariables, toolchain, files };
    const late = AbortSignal.timeout(Math.ceil(timeout * 1000));
    try {
      return await prepareSystem(options, { signal: AbortSignal.any([this.signal ?? late, late]) });
    } catch (error) {
      if (!(error instanceof BuildCancelled && late.aborted)) throw error;
      this.endless = schedFlag;
      throw new BuildError(`The build of ${schedFlag} had not ended after ${timeout} s.`, tree);
    }
  }
}

/** Decides which conflicts are worth a look into the past, and tells each mistake once. */

import type { Address } from '../../../../emulator';
import {
  type DataPath,
  type DataShape,
  IntendedAccesses,
  type Party,
  pathsTo,
  shapeOfData,
} from '../../../guest';
import type { Image } from '../../../symbols';
import type { Watch } from '../detector';
import type { Conflict } from './access';
import type { ConflictListener } from './access-checker';
import { couldRace } from './prediction';
import { explainRace, Told } from './race-finding';

interface Variable {
  readonly paths: readonly DataPath[];
  readonly shape: DataShape;
}

function keyOf({ pc, writes, updates, writesZero, holdsLock, isIdle }: Party): string {
  return `${pc},${+writes}${+updates}${+writesZero}${+holdsLock}${+isIdle}`;
}

export class RaceJudge implements ConflictListener {
  private readonly intended: IntendedAccesses;
  private readonly variables = new Map<Address, Variable>();
  private readonly intents = new Map<string, ReturnType<IntendedAccesses['intentOf']>>();
  private readonly told = new Told();

  constructor(
    private readonly watch: Watch,
    private readonly kernel: Image,
  ) {
    this.intended = new IntendedAccesses(kernel);
  }

  unordered(conflict: Conflict): boolean {
    return this.consider(conflict, this.variableAt(conflict.address), true);
  }

  unguarded(conflict: Conflict): void {
    const variable = this.variableAt(conflict.address);
    if (couldRace(conflict, variable?.shape)) this.consider(conflict, variable, false);
  }

  /** True if the accesses are a signal between CPUs. */
  private consider(conflict: Conflict, variable: Variable | undefined, met: boolean): boolean {
    const paths = variable?.paths ?? [];
    const name = paths.at(-1)?.anySlot ?? '';
    const parties = [conflict.earlier, conflict.later];
    const key = `race:${name}:${parties.map(keyOf).join(':')}`;
    if (!this.intents.has(key)) this.intents.set(key, this.intended.intentOf(paths, parties));
    const intent = this.intents.get(key);
    if (intent === undefined && !this.told.hasVariable(name)) {
      const { told } = this;
      this.watch.suspect({
        key,
        explain: async (inquiry) =>
          told.hasVariable(name) ? undefined : explainRace(inquiry, conflict, met, told),
      });
    }
    return intent === 'signal';
  }

  /** Undefined on the heap. */
  private variableAt(physical: Address): Variable | undefined {
    const { guest } = this.watch;
    const address = physical + guest.symbols.kernelOffset;
    let variable = this.variables.get(address);
    if (!variable && this.kernel.symbols.at(address)) {
      const paths = pathsTo(guest, address);
      variable = { paths, shape: shapeOfData(guest, paths) };
      this.variables.set(address, variable);
    }
    return variable;
  }
}

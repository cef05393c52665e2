import type { DebugProtocol } from '@vscode/debugprotocol';
import type { Unsubscribe } from '../../../emulator';
import { UserError } from '../../user-error';
import type { Client } from '../client';
import { placeReference } from '../references';
import type { Target } from '../target';
import { armCode } from './code-breakpoint';
import { placesOfFunction, placesOfInstruction, placesOfLine } from './code-places';
import { armData, type Watched } from './data-breakpoint';
import { HitCounter } from './hit-counter';
import type { BreakpointSpec } from './spec';

const REASONS = {
  line: 'breakpoint',
  function: 'function breakpoint',
  instruction: 'instruction breakpoint',
} as const;

interface Breakpoint {
  readonly id: number;
  readonly spec: BreakpointSpec;
  hooks: Unsubscribe[];
  status: DebugProtocol.Breakpoint;
}

/** The user's breakpoints. They are placed anew in each machine. */
export class BreakpointStore {
  /** What `dataBreakpointInfo` has offered, by `dataId`. */
  readonly watchable = new Map<string, Watched>();
  /** A group is what one request replaces: a file's breakpoints, or all those of another kind. */
  private readonly groups = new Map<string, Breakpoint[]>();
  private target?: Target;
  private lastId = 0;

  constructor(private readonly client: Client) {}

  /** One that is unchanged keeps its id, and its count of hits. */
  replace(group: string, specs: readonly BreakpointSpec[]): DebugProtocol.Breakpoint[] {
    const old = new Set(this.groups.get(group));
    const byText = new Map(
      [...old].map((breakpoint) => [JSON.stringify(breakpoint.spec), breakpoint]),
    );
    const breakpoints = specs.map((spec) => {
      const kept = byText.get(JSON.stringify(spec));
      if (kept && old.delete(kept)) return kept;
      const id = ++this.lastId;
      return { id, spec, ...this.place(id, spec) };
    });
    for (const { hooks } of old) hooks.forEach((remove) => remove());
    this.groups.set(group, breakpoints);
    return breakpoints.map(({ status }) => status);
  }

  attach(target: Target): void {
    this.target = target;
    for (const breakpoint of [...this.groups.values()].flat()) {
      const before = JSON.stringify(breakpoint.status);
      Object.assign(breakpoint, this.place(breakpoint.id, breakpoint.spec));
      if (JSON.stringify(breakpoint.status) === before) continue;
      this.client.event('breakpoint', { reason: 'changed', breakpoint: breakpoint.status });
    }
  }

  /** Lets go of the machine, which its hooks would otherwise keep in memory. */
  detach(): void {
    this.target = undefined;
    for (const breakpoint of [...this.groups.values()].flat()) breakpoint.hooks = [];
  }

  private place(id: number, spec: BreakpointSpec): Pick<Breakpoint, 'hooks' | 'status'> {
    const { target, client } = this;
    const refuse = (
      reason: 'pending' | 'failed',
      message: string,
    ): Pick<Breakpoint, 'hooks' | 'status'> => {
      const line = spec.kind === 'line' ? client.toLine(spec.line) : undefined;
      return { hooks: [], status: { id, verified: false, reason, message, line } };
    };
    if (!target) return refuse('pending', 'xv6 has not been built yet.');
    if (!target.options.debugging) return refuse('failed', 'xv6 is running without debugging.');
    try {
      return this.arm(target, id, spec);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      return refuse('failed', error.message);
    }
  }

  private arm(
    target: Target,
    id: number,
    spec: BreakpointSpec,
  ): Pick<Breakpoint, 'hooks' | 'status'> {
    const { client } = this;
    const counter = spec.hitCondition === undefined ? undefined : new HitCounter(spec.hitCondition);
    const { catchUp } = target.runner;
    const stretchBefore = catchUp.stretch;
    const hasLogged = (): boolean => catchUp.repeating && catchUp.stretch !== stretchBefore;
    const setup = {
      target,
      id,
      conditions: spec,
      counter,
      log: (line: string) => (hasLogged() ? undefined : client.log(line)),
    };
    if (spec.kind === 'data') {
      const watched = this.watchable.get(spec.dataId);
      if (!watched)
        throw new UserError('This was in an earlier session. Set the breakpoint again.');
      return { hooks: armData(setup, watched, spec.access), status: { id, verified: true } };
    }
    const places =
      spec.kind === 'line'
        ? placesOfLine(target, spec.path, spec.line)
        : spec.kind === 'function'
          ? placesOfFunction(target, spec.name)
          : placesOfInstruction(target, spec.address, spec.program);
    const [{ source }] = places;
    const shown = source && {
      line: client.toLine(source.line),
      source: client.toSource(spec.kind === 'line' ? spec.path : source.file),
    };
    return {
      hooks: armCode(setup, places, REASONS[spec.kind]),
      status: {
        id,
        verified: true,
        ...shown,
        instructionReference: placeReference(target.guest, places[0]),
      },
    };
  }
}

import type { Address } from '../../../emulator';
import type { Arguments } from '../arguments';

/** What can be attached to a breakpoint of any kind. */
export interface Conditions {
  readonly condition?: string;
  readonly hitCondition?: string;
  readonly logMessage?: string;
}

/** A breakpoint as the user set it. It names nothing of one machine, so it outlasts a restart. */
export type BreakpointSpec = Conditions &
  (
    | { readonly kind: 'line'; readonly path: string; readonly line: number }
    | { readonly kind: 'function'; readonly name: string }
    /** `program` is absent for privileged code, and for a program without symbols. */
    | { readonly kind: 'instruction'; readonly address: Address; readonly program?: string }
    | { readonly kind: 'data'; readonly dataId: string; readonly access: 'read' | 'write' | 'any' }
  );

export function readConditions(args: Arguments): Conditions {
  return {
    condition: args.optionalString('condition'),
    hitCondition: args.optionalString('hitCondition'),
    logMessage: args.optionalString('logMessage'),
  };
}

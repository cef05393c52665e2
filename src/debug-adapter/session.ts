import type { DebugProtocol } from '@vscode/debugprotocol';
import { UserError } from '../user-error';
import type { Arguments } from './arguments';
import { BreakpointStore } from './breakpoints/store';
import type { Client } from './client';
import { type Inspection, StopIsOver } from './inspection';
import type { Target } from './target';

/** Returns the body of the response, or throws. A `UserError`'s message is shown as it is. */
export type Handler = (
  args: Arguments,
  request: DebugProtocol.Request,
) => Promise<object | void> | object | void;

/** Related requests, with the capabilities that announce them. */
export interface RequestFamily {
  readonly capabilities?: DebugProtocol.Capabilities;
  readonly handlers: Readonly<Record<string, Handler>>;
}

/** What the families of requests share. It outlives restarts; a `Target` is one boot. */
export class Session {
  readonly breakpoints: BreakpointStore;
  current?: Target;
  /** Settles when the latest launch or restart has, well or badly. */
  booting: Promise<unknown> = Promise.resolve();
  /** How often a restart has brought other code. */
  rebuilds = 0;
  private lastKernelElf?: string;
  private readonly bootListeners: ((target: Target) => void)[] = [];

  constructor(
    readonly client: Client,
    /** Ends the adapter, once what has been sent is on its way. */
    readonly close: () => void,
  ) {
    this.breakpoints = new BreakpointStore(client);
  }

  get target(): Target {
    if (!this.current) throw new UserError('xv6 is not running. Launch it first.');
    return this.current;
  }

  /** The machine at rest, for requests that need it so. */
  get stopped(): Inspection {
    const { inspection } = this.target;
    if (!inspection.halt) throw new StopIsOver('xv6 is running. Pause it first.');
    return inspection;
  }

  /** Makes a handler refuse under Run Without Debugging. */
  forDebugging(handler: Handler): Handler {
    return (args, request) => {
      if (this.target.options.debugging) return handler(args, request);
      throw new UserError('xv6 was started without debugging. Start it with F5 to look inside.');
    };
  }

  /** Called with each new machine, before it runs. */
  onBoot(listener: (target: Target) => void): void {
    this.bootListeners.push(listener);
  }

  adopt(target: Target): void {
    const { kernelElf } = target.system;
    if (this.lastKernelElf !== undefined && kernelElf !== this.lastKernelElf) this.rebuilds++;
    this.lastKernelElf = kernelElf;
    this.current = target;
    for (const listener of this.bootListeners) listener(target);
  }

  powerOff(): void {
    this.current?.dispose();
    this.current = undefined;
    this.breakpoints.detach();
  }
}

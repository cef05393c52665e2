import { FrameScope, type Guest, namesAt, parseAt, type Thread, topFrame } from '../../guest';
import {
  evaluate,
  type Expression,
  formatValue,
  isTrue,
  type Names,
  NoProcessError,
  type Place,
} from '../../symbols';
import { UserError } from '../../user-error';
import { splitFormat } from '../formats';
import type { HitCounter } from './hit-counter';
import type { Conditions } from './spec';

type MessagePart = (scope: FrameScope) => string;

/** A piece that cannot be worked out says why in its place, and the rest is still logged. */
function parseLogMessage(guest: Guest, message: string, names: Names): MessagePart[] {
  return message.split(/\{([^{}]*)\}/).map((text, index): MessagePart => {
    if (index % 2 === 0) return () => text;
    const { expression, format } = splitFormat(text);
    const parsed = parseAt(guest, names, expression);
    return (scope) => {
      try {
        return formatValue(evaluate(parsed, scope), scope, format);
      } catch (error) {
        if (error instanceof UserError) return `<${error.message}>`;
        throw error;
      }
    };
  });
}

export interface HitContext {
  readonly thread: Thread;
  readonly position: number;
  /** The hit is in a stretch of the past that is being searched. */
  readonly searching: boolean;
  readonly log: (line: string) => void;
}

/** A breakpoint's condition, hit count and log message, parsed for one place. */
export class Trigger {
  private readonly names?: Names;
  private readonly condition?: Expression;
  private readonly message?: MessagePart[];

  /** Throws if an expression makes no sense there. */
  constructor(
    private readonly guest: Guest,
    place: Place,
    { condition, logMessage }: Conditions,
    private readonly counter?: HitCounter,
  ) {
    if (condition === undefined && logMessage === undefined) return;
    const names = (this.names = namesAt(guest, place));
    this.condition = condition === undefined ? undefined : parseAt(guest, names, condition);
    this.message = logMessage === undefined ? undefined : parseLogMessage(guest, logMessage, names);
  }

  /**
   * Undefined to run on. A condition that cannot be worked out stops, and says why. One about the
   * current process does not hold where there is none, as in a scheduler.
   */
  fire({ thread, position, searching, log }: HitContext): { description?: string } | undefined {
    const { guest, condition, counter, message, names } = this;
    if (message && searching) return undefined;
    const frame = names && topFrame(guest, thread);
    const scope = frame && new FrameScope(guest, thread, frame, names);
    try {
      if (scope && condition && !isTrue(evaluate(condition, scope), scope)) return undefined;
    } catch (error) {
      if (error instanceof NoProcessError) return undefined;
      if (!(error instanceof UserError)) throw error;
      return { description: `The breakpoint's condition failed: ${error.message}` };
    }
    if (counter && !(searching ? counter.stoppedAt(position) : counter.count(position)))
      return undefined;
    if (!scope || !message) return {};
    log(message.map((piece) => piece(scope)).join(''));
    return undefined;
  }
}

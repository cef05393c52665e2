import type { DebugProtocol } from '@vscode/debugprotocol';
import { BuildCancelled, BuildError } from '../build';
import { UserError } from '../user-error';
import { Arguments } from './arguments';
import { Client, type Send } from './client';
import { StopIsOver } from './inspection';
import { CANCELLED, ErrorId } from './protocol';
import { FAMILIES } from './requests';
import { type Handler, Session } from './session';

/**
 * Editors fill their views a while after a stop, by when the user may have gone on. They would show
 * an error in place of the values, so these requests then get an empty answer.
 */
const LATE_ANSWERS = new Map<string, object>([
  ['scopes', { scopes: [] }],
  ['variables', { variables: [] }],
  ['completions', { targets: [] }],
]);

function isRequest(message: unknown): message is DebugProtocol.Request {
  const { type, seq } = (message ?? {}) as Partial<DebugProtocol.Request>;
  return type === 'request' && Number.isInteger(seq);
}

function failure(
  error: unknown,
  command: string,
): Pick<DebugProtocol.ErrorResponse, 'message' | 'body'> {
  if (error instanceof BuildCancelled) return { message: CANCELLED, body: {} };
  const expected = error instanceof UserError || (error instanceof Error && 'syscall' in error);
  const message = expected ? error.message : `Internal error in "${command}": ${String(error)}`;
  const id =
    error instanceof BuildError
      ? ErrorId.buildFailed
      : expected
        ? ErrorId.request
        : ErrorId.internal;
  // Clients fill in `{name}` in a format, so text with braces must travel as a variable.
  const text = message.includes('{')
    ? { format: '{_text}', variables: { _text: message } }
    : { format: message };
  return { message, body: { error: { id, ...text } } };
}

/** The debug adapter, apart from any transport: messages go in by `receive`, and out by `send`. */
export class Adapter {
  readonly session: Session;
  private readonly handlers = new Map<string, Handler>();

  /** `close` is called after the answer to `disconnect`. */
  constructor(send: Send, close: () => void, { hasTerminal = false } = {}) {
    const client = new Client(send, hasTerminal);
    this.session = new Session(client, close);
    const capabilities: DebugProtocol.Capabilities = {};
    for (const family of FAMILIES.map((make) => make(this.session))) {
      Object.assign(capabilities, family.capabilities);
      for (const entry of Object.entries(family.handlers)) this.handlers.set(...entry);
    }
    this.handlers.set('initialize', (args) => {
      client.introduce(args);
      return capabilities;
    });
  }

  /** Never throws: whatever is wrong with a message, the client is told and the adapter goes on. */
  receive(message: unknown): void {
    if (isRequest(message)) void this.answer(message);
    else this.complain('it is not a request with a sequence number');
  }

  complain(problem: string): void {
    this.session.client.say(`The debug adapter ignored a message: ${problem}.`, 'stderr');
  }

  /** For a client that has gone without a word. */
  hangUp(): void {
    this.receive({ type: 'request', seq: 0, command: 'disconnect' });
  }

  private async answer(request: DebugProtocol.Request): Promise<void> {
    const { client } = this.session;
    const command = typeof request.command === 'string' ? request.command : '';
    const response = { request_seq: request.seq, command };
    try {
      const handler = this.handlers.get(command);
      if (!handler) throw new UserError(`The request "${command.slice(0, 60)}" is not supported.`);
      const result = handler(new Arguments(request.arguments), request);
      const body: unknown = result instanceof Promise ? await result : result;
      client.respond({ ...response, success: true, body });
    } catch (error) {
      const body = error instanceof StopIsOver && LATE_ANSWERS.get(command);
      if (body) client.respond({ ...response, success: true, body });
      else client.respond({ ...response, success: false, ...failure(error, command) });
    }
  }
}

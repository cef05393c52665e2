import { DebugSession, Response } from '@vscode/debugadapter';
import type { DebugProtocol } from '@vscode/debugprotocol';
import { BuildCancelled, BuildError } from '../build';
import { UserError } from '../user-error';
import { Arguments } from './arguments';
import { Client } from './client';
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

/** How the library's report of a message that is not JSON begins. Its others are about the streams. */
const PARSE_ERROR = 'Error handling data';

function isRequest(message: unknown): message is DebugProtocol.Request {
  const { type, seq } = (message ?? {}) as Partial<DebugProtocol.Request>;
  return type === 'request' && Number.isInteger(seq);
}

function describeFailure(error: unknown, command: string): DebugProtocol.Message {
  const expected = error instanceof UserError || (error instanceof Error && 'syscall' in error);
  const message = expected ? error.message : `Internal error in "${command}": ${String(error)}`;
  const id =
    error instanceof BuildError
      ? ErrorId.buildFailed
      : expected
        ? ErrorId.request
        : ErrorId.internal;
  // Clients fill in `{name}` in a format, so text with braces must travel as a variable.
  return message.includes('{')
    ? { id, format: '{_text}', variables: { _text: message } }
    : { id, format: message };
}

/**
 * The debug adapter. `DebugSession` frames and numbers the messages, on streams or without. Where it
 * has a method for each request, we have a module for each family of them, in `requests/`.
 */
export class Adapter extends DebugSession {
  readonly session: Session;
  private readonly handlers = new Map<string, Handler>();

  /** `close` is called after the answer to `disconnect`. */
  constructor(close: () => void, { hasTerminal = false } = {}) {
    super();
    const client = new Client((event) => this.sendEvent(event), hasTerminal);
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
    // The library would shut down at a message that it cannot parse. We go on with the next.
    this.removeAllListeners('error').on('error', ({ body }: DebugProtocol.Event) => {
      if (String(body).startsWith(PARSE_ERROR)) this.complain('it is not JSON');
      else this.shutdown();
    });
  }

  /** Never throws: whatever is wrong with a message, the client is told and the adapter goes on. */
  override handleMessage(message: unknown): void {
    if (isRequest(message)) super.handleMessage(message);
    else this.complain('it is not a request with a sequence number');
  }

  /** The library calls this when the client has gone without a word. */
  override shutdown(): void {
    this.handleMessage({ type: 'request', seq: 0, command: 'disconnect' });
  }

  complain(problem: string): void {
    this.session.client.say(`The debug adapter ignored a message: ${problem}.`, 'stderr');
  }

  /** Logpoints' lines are batched, and must not arrive after an answer that came later. */
  override sendResponse(response: DebugProtocol.Response): void {
    this.session.client.flushLog();
    super.sendResponse(response);
  }

  protected override dispatchRequest(request: DebugProtocol.Request): void {
    const command = typeof request.command === 'string' ? request.command : '';
    void this.answer(request, new Response({ ...request, command }));
  }

  private async answer(request: DebugProtocol.Request, response: Response): Promise<void> {
    const { command } = response;
    try {
      const handler = this.handlers.get(command);
      if (!handler) throw new UserError(`The request "${command.slice(0, 60)}" is not supported.`);
      const result = handler(new Arguments(request.arguments), request);
      const body: unknown = result instanceof Promise ? await result : result;
      this.sendResponse({ ...response, body });
    } catch (error) {
      const body = error instanceof StopIsOver && LATE_ANSWERS.get(command);
      if (body) this.sendResponse({ ...response, body });
      else if (error instanceof BuildCancelled)
        this.sendResponse({ ...response, success: false, message: CANCELLED, body: {} });
      else this.sendErrorResponse(response, describeFailure(error, command));
    }
  }
}

import { Event } from '@vscode/debugadapter';
import type { DebugProtocol } from '@vscode/debugprotocol';
import { existsSync } from 'node:fs';
import { basename, isAbsolute } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { UserError } from '../user-error';
import type { Arguments } from './arguments';
import type { CustomEvents } from './protocol';

interface Events extends CustomEvents {
  initialized: undefined;
  terminated: undefined;
  stopped: DebugProtocol.StoppedEvent['body'];
  continued: DebugProtocol.ContinuedEvent['body'];
  thread: DebugProtocol.ThreadEvent['body'];
  output: DebugProtocol.OutputEvent['body'];
  breakpoint: DebugProtocol.BreakpointEvent['body'];
  invalidated: DebugProtocol.InvalidatedEvent['body'];
  progressStart: DebugProtocol.ProgressStartEvent['body'];
  progressUpdate: DebugProtocol.ProgressUpdateEvent['body'];
  progressEnd: DebugProtocol.ProgressEndEvent['body'];
}

/** A logpoint in a hot loop writes faster than any editor can show, so its lines go in batches. */
const LOG_INTERVAL_MS = 50;
const MAX_LOG_BATCH = 500;

/** The other end of the protocol: how it counts lines and names files, and what we send it. */
export class Client {
  firstLine = 1;
  firstColumn = 1;
  isVsCode = false;
  showsProgress = false;
  takesInvalidation = false;
  private usesUris = false;
  private logged: string[] = [];
  private dropped = 0;
  private logTimer?: NodeJS.Timeout;
  /** The guest's output has stopped within a line, as at a prompt. */
  private guestLineIsOpen = false;

  constructor(
    private readonly send: (event: DebugProtocol.Event) => void,
    /** Whether it is known to show `xv6/console` in a terminal, as our extension does. */
    readonly hasTerminal: boolean,
  ) {}

  introduce(args: Arguments): void {
    this.firstLine = Number(args.boolean('linesStartAt1', true));
    this.firstColumn = Number(args.boolean('columnsStartAt1', true));
    this.usesUris = args.string('pathFormat', 'path') === 'uri';
    this.isVsCode = args.raw.clientID === 'vscode';
    this.showsProgress = args.boolean('supportsProgressReporting');
    this.takesInvalidation = args.boolean('supportsInvalidatedEvent');
  }

  event<Name extends keyof Events>(event: Name, body: Events[Name]): void {
    if (event !== 'xv6/console') this.flushLog();
    this.send(new Event(event, body));
  }

  /** A sentence for the Debug Console. An `important` one also pops up. */
  say(message: string, category: 'console' | 'important' | 'stderr' = 'console'): void {
    this.print(`${message.trimEnd()}\n`, category);
  }

  /** `stdout` is the guest's. Other text never goes on one of its lines. */
  print(text: string, category: 'console' | 'important' | 'stderr' | 'stdout'): void {
    this.flushLog();
    const isGuests = category === 'stdout';
    const output = this.guestLineIsOpen && !isGuests ? `\n${text}` : text;
    this.guestLineIsOpen = isGuests && !text.endsWith('\n');
    this.event('output', { category, output });
  }

  log(line: string): void {
    if (this.logged.length < MAX_LOG_BATCH) this.logged.push(line);
    else this.dropped++;
    this.logTimer ??= setTimeout(() => this.flushLog(), LOG_INTERVAL_MS);
  }

  toLine(line: number): number {
    return line - 1 + this.firstLine;
  }

  fromLine(line: number): number {
    return line + 1 - this.firstLine;
  }

  /** A file that is not on this machine has only a name, so that nobody tries to open it. */
  toSource(file: string): DebugProtocol.Source {
    const name = basename(file);
    if (!isAbsolute(file) || !existsSync(file)) return { name, presentationHint: 'deemphasize' };
    return { name, path: this.usesUris ? pathToFileURL(file).href : file };
  }

  fromPath(path: string): string {
    try {
      return path.startsWith('file:') ? fileURLToPath(path) : path;
    } catch {
      throw new UserError(`${path} does not name a file.`);
    }
  }

  flushLog(): void {
    clearTimeout(this.logTimer);
    const lines = this.logged;
    if (this.dropped > 0) lines.push(`(${this.dropped} more messages came too fast to show)`);
    [this.logged, this.dropped, this.logTimer] = [[], 0, undefined];
    if (lines.length > 0) this.print(`${lines.join('\n')}\n`, 'console');
  }
}

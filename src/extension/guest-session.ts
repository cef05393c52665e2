import type { DebugProtocol } from '@vscode/debugprotocol';
import * as vscode from 'vscode';
import { changedInputs } from '../build';
import type { TerminalSize } from '../console';
import type { FindingRequests } from '../debug-adapter/findings-protocol';
import {
  CANCELLED,
  type CustomEvents,
  ErrorId,
  type LaunchArguments,
} from '../debug-adapter/protocol';
import type { ScheduleRequests } from '../debug-adapter/schedule-protocol';
import { UserError } from '../user-error';
import { type AdapterMessage, AdapterWorker, type WorkerListener } from './adapter-worker';
import type { Builder } from './builder';
import { asPlainText, notify, SHOW_TEST_RESULTS } from './commands';
import type { ConsoleTerminal, TerminalClient } from './console-terminal';
import { lacksPolicies, settingsFor } from './settings';
import { TypingGuard } from './typing-guard';
import type { UserActivity, Workplace } from './user-activity';

export interface SessionServices {
  readonly builder: Builder;
  readonly activity: UserActivity;
  /** The launch waits for this, and false calls it off. */
  readonly mayLaunch: () => Promise<boolean>;
  readonly freeTerminal: () => ConsoleTerminal;
  /** News of a stop waits for what this returns. */
  readonly beforeStop: () => Thenable<unknown> | undefined;
  readonly onBooted: () => void;
  readonly onFindings: (list: CustomEvents['xv6/findings']) => void;
  readonly onDetour: () => void;
  readonly onEnded: () => void;
}

type ViewRequests = ScheduleRequests & FindingRequests;

/** Whoever asks for one of these has stopped typing, and waits for the stop. */
const MOVES =
  /^(restart|continue|next|step|reverse|pause|xv6\/(travel|showThread|goTo|whoWrote|return))/;

function isStart({ command }: { command: string }): boolean {
  return command === 'launch' || command === 'restart';
}

/**
 * The editor's side of one debug session. It stands between VS Code and the adapter, and takes
 * what belongs in the terminal, the build log and Problems.
 */
export class GuestSession implements vscode.DebugAdapter, WorkerListener, TerminalClient {
  /** Of the kernel that is running. */
  booted?: CustomEvents['xv6/booted'];
  /** Whether a view has taken the debugger away from where it was. */
  canReturn = false;
  /** No restart has brought other sources or another policy. */
  isFirstKernel = true;
  private readonly toEditor = new vscode.EventEmitter<AdapterMessage>();
  readonly onDidSendMessage = this.toEditor.event;
  private readonly worker = new AdapterWorker(this);
  private readonly typing = new TypingGuard();
  private readonly editing: vscode.Disposable;
  private terminal?: ConsoleTerminal;
  /** Picked during this session. Restart would otherwise go back to the one that it began with. */
  private pickedPolicy?: string;
  /** What is being built, until it boots or fails. */
  private starting?: {
    readonly seq: number;
    readonly launch: LaunchArguments;
    readonly userTurnedTo: () => Workplace | undefined;
  };

  constructor(
    readonly debugSession: vscode.DebugSession,
    private readonly services: SessionServices,
  ) {
    this.editing = services.activity.onDidType(() => this.typing.noteEdit());
  }

  get tree(): string {
    return this.booted?.tree ?? (this.debugSession.configuration as LaunchArguments).tree ?? '';
  }

  /** The files, saved or not, that differ from those that the running xv6 was built from. */
  changedSources(): string[] {
    const { inputs = {} } = this.booted ?? {};
    const unsaved = vscode.workspace.textDocuments
      .filter(({ isDirty, uri }) => isDirty && uri.fsPath in inputs)
      .map(({ uri }) => uri.fsPath);
    return [...new Set([...unsaved, ...changedInputs(inputs)])];
  }

  async ask<Name extends keyof ViewRequests>(
    name: Name,
    args: ViewRequests[Name][0],
  ): Promise<ViewRequests[Name][1]> {
    try {
      return (await this.debugSession.customRequest(name, args)) as ViewRequests[Name][1];
    } catch (error) {
      throw new UserError((error as Error).message);
    }
  }

  async restart(policy = this.pickedPolicy): Promise<void> {
    this.pickedPolicy = policy;
    // The editor's own command also saves files.
    const target = { sessionId: this.debugSession.id };
    await vscode.commands.executeCommand('workbench.action.debug.restart', target, target);
  }

  handleMessage(request: DebugProtocol.Request): void {
    if (request.command === 'launch') return void this.launch(request);
    if (MOVES.test(request.command)) this.typing.release();
    if (request.command === 'restart') this.beforeStart(request);
    this.worker.request(request);
  }

  onMessage(message: AdapterMessage): void {
    if ('event' in message) return this.onEvent(message);
    this.toEditor.fire(isStart(message) ? this.afterStart(message) : message);
  }

  onDeath(reason: string): void {
    notify('Error', `The xv6 emulator stopped unexpectedly (${reason}). F5 starts a new one.`, {
      'Start Again': 'xv6.debug',
    });
    this.toEditor.fire({ seq: 0, type: 'event', event: 'terminated' });
  }

  onInput(data: string): void {
    this.worker.tell('xv6/input', { data });
    this.typing.noteInput(data);
  }

  onResize(size: TerminalSize): void {
    this.worker.tell('xv6/resize', size);
  }

  onClose(): void {
    this.terminal = undefined;
    void vscode.debug.stopDebugging(this.debugSession);
  }

  dispose(): void {
    this.toEditor.dispose();
    this.editing.dispose();
    this.typing.forget();
    this.worker.dispose();
    if (this.terminal) {
      this.terminal.writeDivider('xv6 has stopped');
      this.terminal.client = undefined;
      this.terminal = undefined;
    }
    this.services.onEnded();
  }

  private async launch(request: DebugProtocol.Request): Promise<void> {
    if (await this.services.mayLaunch()) {
      this.beforeStart(request);
      return this.worker.request(request);
    }
    const { seq, command } = request;
    const refusal = { request_seq: seq, command, success: false, message: CANCELLED };
    this.onMessage({ seq: 0, type: 'response', ...refusal });
  }

  /** Settings are read at each start, so that Restart heeds a change to them. */
  private beforeStart(request: DebugProtocol.Request): void {
    const isRestart = request.command === 'restart';
    const restart = request.arguments as DebugProtocol.RestartArguments | undefined;
    const given = (
      isRestart ? (restart?.arguments ?? this.debugSession.configuration) : request.arguments
    ) as LaunchArguments;
    const schedFlag = this.pickedPolicy ?? given.schedFlag;
    // The moment at which a check failed means nothing to another kernel.
    this.isFirstKernel &&= schedFlag === given.schedFlag && this.changedSources().length === 0;
    const stopAt = this.isFirstKernel ? given.stopAt : undefined;
    const launch = { ...settingsFor(given.tree ?? this.tree), ...given, schedFlag, stopAt };
    request.arguments = isRestart ? { arguments: launch } : launch;
    this.starting = { seq: request.seq, launch, userTurnedTo: this.services.activity.watch() };
    this.services.builder.log.clear();
  }

  /** VS Code answers a failed start with a dialog about launch.json, which suits no build. */
  private afterStart(response: DebugProtocol.Response): DebugProtocol.Response {
    if (response.request_seq === this.starting?.seq) this.starting = undefined;
    const { id } = (response as Partial<DebugProtocol.ErrorResponse>).body?.error ?? {};
    const buildFailed = id === ErrorId.buildFailed;
    if (!buildFailed && response.message !== CANCELLED) return response;
    if (buildFailed) this.services.builder.reportBuildFailure(this.tree, response.message ?? '');
    // The old machine runs on, but VS Code would take a failed restart for the session's end.
    if (response.command === 'restart') return { ...response, success: true, body: undefined };
    return {
      ...response,
      body: { error: { id: id ?? ErrorId.request, format: '', showUser: false } },
    };
  }

  private onEvent(message: DebugProtocol.Event): void {
    const { builder } = this.services;
    switch (message.event) {
      case 'xv6/console':
        return this.terminal?.write((message.body as CustomEvents['xv6/console']).data);
      case 'xv6/booted':
        return this.onBooted(message.body as CustomEvents['xv6/booted']);
      case 'xv6/diagnostics': {
        const { tree, diagnostics } = message.body as CustomEvents['xv6/diagnostics'];
        return builder.buildEnded(tree, diagnostics);
      }
      case 'xv6/findings':
        return this.services.onFindings(message.body as CustomEvents['xv6/findings']);
      case 'xv6/detour':
        this.canReturn = (message.body as CustomEvents['xv6/detour']).canReturn;
        return this.services.onDetour();
      case 'stopped':
        return this.typing.whenNotTyping(() => this.announceStop(message));
      case 'continued':
        // It must not overtake a stop that is being held.
        return this.typing.whenNotTyping(() => this.toEditor.fire(message));
      case 'output': {
        const { body } = message as DebugProtocol.OutputEvent;
        if (body.category === 'important') body.output = asPlainText(body.output);
        // If the Debug Console had any of a failed build, VS Code would open it over Problems.
        else if (this.starting) return builder.log.append(body.output);
        break;
      }
      case 'progressUpdate': {
        const { body } = message as DebugProtocol.ProgressUpdateEvent;
        body.message &&= asPlainText(body.message);
        break;
      }
    }
    this.toEditor.fire(message);
  }

  private announceStop(stopped: DebugProtocol.Event): void {
    const { reason, text, description } = (stopped as DebugProtocol.StoppedEvent).body;
    // A failed check's `stopAt` has only its text, and VS Code would hide that in a hover.
    if (reason === 'goto' && text && !description) notify('Information', text, SHOW_TEST_RESULTS);
    const announce = (): void => this.toEditor.fire(stopped);
    const preparing = this.services.beforeStop();
    if (preparing) preparing.then(announce, announce);
    else announce();
  }

  private onBooted(booted: CustomEvents['xv6/booted']): void {
    const { launch: asked, userTurnedTo } = this.starting ?? {};
    if (asked?.schedFlag && asked.build !== false && !booted.schedFlag) {
      notify('Warning', lacksPolicies(booted.tree, asked.schedVariable));
    }
    this.booted = booted;
    this.canReturn = false;
    this.services.onFindings({ findings: [], notices: [] });
    this.starting = undefined;
    this.typing.forget();
    const terminal = (this.terminal ??= this.services.freeTerminal());
    terminal.client = this;
    const cpus = booted.cpus === 1 ? '1 CPU' : `${booted.cpus} CPUs`;
    terminal.writeDivider(`xv6 on ${cpus}${booted.schedFlag ? `, ${booted.schedFlag}` : ''}`);
    const turnedTo = userTurnedTo?.();
    // Even without the keyboard, it would take the place of the terminal that they are using.
    if (turnedTo !== 'terminal') terminal.terminal.show(turnedTo !== undefined);
    if (terminal.size) this.onResize(terminal.size);
    this.services.onBooted();
  }
}

import type { DebugProtocol } from '@vscode/debugprotocol';
import * as vscode from 'vscode';
import type { TerminalSize } from '../console';
import {
  CANCELLED,
  type CustomEvents,
  type CustomRequests,
  ErrorId,
  type LaunchArguments,
} from '../debug-adapter/protocol';
import type { Builder } from './builder';
import { notify } from './commands';
import type { ConsoleTerminal, TerminalClient } from './console-terminal';
import type { AdapterListener, AdapterMessage } from './worker-adapter';

export interface SessionServices {
  readonly builder: Builder;
  readonly freeTerminal: () => ConsoleTerminal;
  readonly onBooted: () => void;
}

/** The editor's side of one debug session: its terminal, its build's outcome, its policy. */
export class GuestSession implements AdapterListener, TerminalClient {
  /** Of the kernel that is running. */
  booted?: CustomEvents['xv6/booted'];
  terminal?: ConsoleTerminal;
  /** Picked during this session. Restart would otherwise go back to the one that it began with. */
  private pickedPolicy?: string;
  private building = false;

  constructor(
    readonly debugSession: vscode.DebugSession,
    private readonly services: SessionServices,
  ) {}

  get tree(): string {
    return this.booted?.tree ?? (this.debugSession.configuration as LaunchArguments).tree ?? '';
  }

  async restartWith(policy: string): Promise<void> {
    this.pickedPolicy = policy;
    // The editor's own command also saves files, and forgets the old threads.
    const target = { sessionId: this.debugSession.id };
    await vscode.commands.executeCommand('workbench.action.debug.restart', target, target);
  }

  end(): void {
    if (!this.terminal) return;
    this.terminal.writeDivider('xv6 has stopped');
    this.terminal.client = undefined;
  }

  onRequest(request: DebugProtocol.Request): void {
    if (request.command !== 'launch' && request.command !== 'restart') return;
    this.building = true;
    this.services.builder.log.clear();
    if (this.pickedPolicy === undefined) return;
    const given = (request as DebugProtocol.RestartRequest).arguments?.arguments;
    const configuration = given ?? this.debugSession.configuration;
    request.arguments = { arguments: { ...configuration, schedFlag: this.pickedPolicy } };
  }

  onMessage(message: AdapterMessage): void {
    if ('event' in message) this.onEvent(message);
    else if (message.command === 'launch' || message.command === 'restart') this.onStarted(message);
  }

  onDeath(reason: string): void {
    notify('Error', `The xv6 emulator stopped unexpectedly (${reason}). F5 starts a new one.`, {
      'Start Again': 'xv6.debug',
    });
  }

  onInput(data: string): void {
    this.request('xv6/input', { data });
  }

  onResize(size: TerminalSize): void {
    this.request('xv6/resize', size);
  }

  onClose(): void {
    this.terminal = undefined;
    void vscode.debug.stopDebugging(this.debugSession);
  }

  private onEvent(message: DebugProtocol.Event): void {
    const { builder } = this.services;
    const body: unknown = message.body;
    if (message.event === 'xv6/console') {
      this.terminal?.write((body as CustomEvents['xv6/console']).data);
    } else if (message.event === 'xv6/booted') {
      this.onBooted(body as CustomEvents['xv6/booted']);
    } else if (message.event === 'xv6/diagnostics') {
      const { tree, diagnostics } = body as CustomEvents['xv6/diagnostics'];
      builder.problems.show(tree, diagnostics);
    } else if (message.event === 'output' && this.building) {
      builder.log.append((body as DebugProtocol.OutputEvent['body']).output);
    }
  }

  private onBooted(booted: CustomEvents['xv6/booted']): void {
    this.booted = booted;
    this.building = false;
    const terminal = (this.terminal ??= this.services.freeTerminal());
    terminal.client = this;
    const cpus = booted.cpus === 1 ? '1 CPU' : `${booted.cpus} CPUs`;
    terminal.writeDivider(`xv6 on ${cpus}${booted.schedFlag ? `, ${booted.schedFlag}` : ''}`);
    terminal.terminal.show();
    if (terminal.size) this.onResize(terminal.size);
    this.services.onBooted();
  }

  /** VS Code answers a failed start with a dialog about launch.json, which suits neither of these. */
  private onStarted(response: DebugProtocol.Response): void {
    this.building = false;
    if (response.success) return;
    const { id, format } = (response as Partial<DebugProtocol.ErrorResponse>).body?.error ?? {};
    const buildFailed = id === ErrorId.buildFailed;
    if (!buildFailed && response.message !== CANCELLED) return;
    response.body = { error: { id: id ?? ErrorId.request, format, showUser: false } };
    if (buildFailed) this.services.builder.reportFailure(this.tree, response.message ?? '');
  }

  private request<Name extends keyof CustomRequests>(name: Name, body: CustomRequests[Name]): void {
    // These fail only when the guest is gone, and then there is nobody left to type to.
    this.debugSession.customRequest(name, body).then(undefined, () => undefined);
  }
}

import * as vscode from 'vscode';
import { type HuntFinding, huntForRaces, type HuntResult, summarizeHunt } from '../../coursework';
import type { LaunchArguments } from '../../debug-adapter/protocol';
import { UserError } from '../../user-error';
import type { Builder } from '../builder';
import { notify } from '../commands';
import { withProgress } from '../progress';
import { settingsFor } from '../settings';
import type { Trees } from '../trees';
import type { FindingsBoard } from './board';
import { SHOW_FINDINGS } from './view';

/** An attribute that is left out would be filled in from the settings, which may have changed. */
function pinned(launch: LaunchArguments): LaunchArguments {
  const text = JSON.stringify(launch, (_, value: unknown) => value ?? null);
  return JSON.parse(text) as LaunchArguments;
}

/** Asks for a command, runs it under many schedules, and lists the findings as they come. */
export class HuntCommand {
  private lastCommand = '';
  private isHunting = false;

  constructor(
    private readonly trees: Trees,
    private readonly builder: Builder,
    private readonly board: FindingsBoard,
  ) {}

  async run(): Promise<void> {
    if (this.isHunting) throw new UserError('A hunt is under way. Wait for it, or cancel it.');
    const tree = await this.trees.choose();
    if (tree === undefined) return;
    const command = await vscode.window.showInputBox({
      title: 'Hunt for Races',
      prompt: 'The xv6 command to run under many schedules. A short one gets through more of them.',
      placeHolder: 'ls | wc',
      value: this.lastCommand,
    });
    if (!command?.trim()) return;
    this.lastCommand = command;
    this.isHunting = true;
    const result = await this.hunt(tree, command).finally(() => (this.isHunting = false));
    if (!result) return;
    const isClean = result.findings.length + result.unfinished.length === 0;
    notify(isClean ? 'Information' : 'Warning', summarizeHunt(result), SHOW_FINDINGS);
  }

  /** Gives nothing if the build fails. */
  private async hunt(tree: string, command: string): Promise<HuntResult | undefined> {
    const options = { ...settingsFor(tree), ...this.builder.optionsFor(tree) };
    const system = await this.builder.build(tree);
    if (!system) return undefined;
    const show = this.board.beginHunt({ title: `Hunt: ${command}`, tree, inputs: system.inputs });
    const list = (findings: readonly HuntFinding[], notices: readonly string[] = []): void => {
      // The places are known, so the run that repeats them need not look for them.
      const launchOf = ({ launch }: HuntFinding): LaunchArguments =>
        pinned({ ...options, ...launch, sanitize: false });
      show({ findings, notices }, new Map(findings.map((each) => [each.key, launchOf(each)])));
    };
    let found: HuntFinding[] = [];
    const onFinding = (finding: HuntFinding): void => list((found = [...found, finding]));
    list([]);
    const result = await withProgress('Hunting for races', (control) =>
      huntForRaces(system, { ...options, commands: [command] }, { ...control, onFinding }),
    );
    list(result.findings, result.notices);
    return result;
  }
}

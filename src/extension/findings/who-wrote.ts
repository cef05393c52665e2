import type { DebugProtocol } from '@vscode/debugprotocol';
import * as vscode from 'vscode';
import type { FindingRequests } from '../../debug-adapter/findings-protocol';
import { UserError } from '../../user-error';
import { notify } from '../commands';
import type { Sessions } from '../sessions';

type Question = FindingRequests['xv6/whoWrote'][0];

/** What VS Code gives a command in the context menu of Variables or Watch. */
interface VariableContext {
  readonly sessionId?: string;
  readonly container?: { readonly variablesReference?: number };
  readonly variable?: Partial<DebugProtocol.Variable>;
}

/** A name with its members and subscripts, as in `ptable.proc[i].state`. */
const PATH = /[A-Za-z_]\w*(?:(?:\.|->)\w+|\[[^[\]]*\])*/g;

/** The selection, or else the path under the caret, as far as the word that the caret is in. */
function expressionInEditor(): string {
  const { document, selection } = vscode.window.activeTextEditor ?? {};
  if (!document || !selection) return '';
  if (!selection.isEmpty) return document.getText(selection);
  const word = document.getWordRangeAtPosition(selection.active, /\w+/);
  if (!word) return '';
  const path = document.getWordRangeAtPosition(selection.active, PATH) ?? word;
  const text = document.getText(path.with({ end: word.end }));
  // Within a subscript, the path begins after the bracket.
  return /\[[^\]]*$/.test(text) ? (text.match(PATH)?.at(-1) ?? '') : text;
}

async function questionOf(
  from: VariableContext | vscode.Uri | undefined,
): Promise<Question | undefined> {
  const item = vscode.debug.activeStackItem;
  const frameId = item instanceof vscode.DebugStackFrame ? item.frameId : undefined;
  if (from instanceof vscode.Uri) return { name: expressionInEditor(), frameId };
  const { variable, container } = from ?? {};
  const variablesReference = container?.variablesReference;
  if (variable?.name && variablesReference) return { name: variable.name, variablesReference };
  const name =
    variable?.evaluateName ??
    variable?.name ??
    (await vscode.window.showInputBox({
      title: 'Who Wrote This?',
      prompt: 'A variable, a member, or another C expression that has an address.',
      value: expressionInEditor(),
    }));
  return name === undefined ? undefined : { name, frameId };
}

/** `from` is a row of Variables or Watch, the file of an editor's menu, or nothing for the palette. */
export async function whoWrote(
  sessions: Sessions,
  from?: VariableContext | vscode.Uri,
): Promise<void> {
  const id = from instanceof vscode.Uri ? undefined : from?.sessionId;
  const session =
    sessions.all.find(({ debugSession }) => debugSession.id === id) ?? sessions.current;
  if (!session) throw new UserError('Start xv6 with F5, and stop it where the value is wrong.');
  const question = await questionOf(from);
  if (!question) return;
  if (question.name.trim() === '') throw new UserError('Put the caret on a variable first.');
  const { text, moved, cancelled } = await session.ask('xv6/whoWrote', question);
  if (cancelled) return;
  notify(
    'Information',
    text,
    moved
      ? { 'Return to Where I Was': 'xv6.return' }
      : { 'Show Debug Console': 'workbench.debug.action.focusRepl' },
  );
}

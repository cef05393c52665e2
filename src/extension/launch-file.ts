import { resolve, sep } from 'node:path';
import * as vscode from 'vscode';
import { DEBUG_TYPE, type LaunchArguments } from '../debug-adapter/protocol';

export type Configuration = vscode.DebugConfiguration & LaunchArguments;

/** The configurations in launch.json that can start this tree. The file may hold anything. */
export function configurationsFor(tree: string): Configuration[] {
  const uri = vscode.Uri.file(tree);
  const folder = vscode.workspace.getWorkspaceFolder(uri)?.uri.fsPath ?? tree;
  const listed: unknown = vscode.workspace.getConfiguration('launch', uri).get('configurations');
  const all = (Array.isArray(listed) ? listed : []) as (Configuration | null)[];
  return all.filter((each): each is Configuration => {
    if (each?.type !== DEBUG_TYPE) return false;
    if (typeof each.tree !== 'string') return true;
    const named = resolve(folder, each.tree.replaceAll('${workspaceFolder}', folder));
    return (tree + sep).startsWith(named + sep);
  });
}

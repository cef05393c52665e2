/** Stand-ins with the two extensions' APIs take their place. test/slow/build asks a real clangd. */

import assert from 'node:assert/strict';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { CppToolsConfiguration } from '../../src/extension/navigation/dialects';
import { copyBundledTree } from '../support/scratch';
import { eventually, scratchFolder, useEditor } from './harness';

const CLANGD = `
  let languageClient, commands;
  const restart = () => {
    commands = {};
    languageClient = {
      initializeResult: {},
      isRunning: () => true,
      sendNotification: async (_, { settings }) => (commands = settings.compilationDatabaseChanges),
    };
  };
  restart();
  registerCommand('clangd.restart', restart);
  registerCommand('test.clangd', (file) => commands[file].compilationCommand);
  return { getApi: () => ({ languageClient }) };`;

const CPP_TOOLS = `
  let ready;
  registerCommand('test.cpptools', async (file) => {
    const uri = vscode.Uri.file(file);
    if (!(await ready.canProvideConfiguration(uri))) throw new Error('Not provided');
    return (await ready.provideConfigurations([uri]))[0].configuration;
  });
  const ignore = () => {};
  const api = {
    registerCustomConfigurationProvider: ignore,
    notifyReady: (provider) => (ready = provider),
    didChangeCustomConfiguration: ignore,
    didChangeCustomBrowseConfiguration: ignore,
    dispose: ignore,
  };
  return { getApi: () => api };`;

function standIn(publisher: string, name: string, activation: string): string {
  const folder = scratchFolder();
  const manifest = { publisher, name, version: '1.0.0', engines: { vscode: '^1.0.0' } };
  const entry = { main: 'main.js', activationEvents: ['onLanguage:c'] };
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ ...manifest, ...entry }));
  writeFileSync(
    join(folder, 'main.js'),
    `const vscode = require('vscode'), { registerCommand } = vscode.commands;
    exports.activate = () => {${activation}};`,
  );
  return folder;
}

describe('compile commands in the editor', () => {
  let tree: string;
  const editor = useEditor(() => ({
    folder: (tree = copyBundledTree()),
    extensions: [
      standIn('llvm-vs-code-extensions', 'vscode-clangd', CLANGD),
      standIn('ms-vscode', 'cpptools', CPP_TOOLS),
    ],
  }));

  const ask = <Answer>(command: string): Promise<Answer> =>
    editor().evaluate((api, [id, file]) => api.commands.executeCommand<Answer>(id, file), [
      command,
      join(tree, 'kernel/proc.c'),
    ] as const);

  async function assertBothHave(policy: string): Promise<void> {
    await eventually(async () => {
      assert.ok((await ask<string[]>('test.clangd')).includes(`-D${policy}`));
      const { defines, includePath } = await ask<CppToolsConfiguration>('test.cpptools');
      const folders = ['kernel', 'lib', 'user'].map((name) => join(tree, name));
      assert.deepEqual([defines, includePath], [[policy], folders]);
    });
  }

  it('gives them before any build, after a change of policy, and after clangd restarts', async () => {
    const before = readdirSync(tree);
    await assertBothHave('DEFAULT');
    await editor().configure('makeVariables', { SCHEDFLAG: 'FCFS' });
    await assertBothHave('FCFS');
    await editor().command('clangd.restart');
    await assertBothHave('FCFS');
    assert.deepEqual(readdirSync(tree), before);
  });
});

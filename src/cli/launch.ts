#!/usr/bin/env node
/**
 * Starts the command line from V8's bytecode for it, kept in the cache. Parsing the bundle anew
 * would be a sixth of the time from here to xv6's prompt.
 */

import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { cachedDataVersionTag } from 'node:v8';
import { Script } from 'node:vm';
import { keepBytecode, readBytecode } from '../build/cache/bytecode';
import { compilingEagerly } from '../recording/tune-v8';
import { relaunchIfLimited } from './relaunch';

type Bundle = (require: NodeJS.Require, folder: string) => void;

const filename = join(__dirname, process.argv[2] === 'run' ? 'run-command.js' : 'commands.js');
const { ino, ctimeMs } = statSync(filename);
const source = `(function (require, __dirname) {${readFileSync(filename, 'utf8')}\n})`;
// The tag stands for V8's version and flags, and the processor's features.
const name = [cachedDataVersionTag(), ino, ctimeMs].join('-');

function compile(): Script {
  const cachedData = readBytecode(name);
  if (cachedData) return new Script(source, { filename, cachedData });
  const script = compilingEagerly(() => new Script(source, { filename }));
  keepBytecode(name, script.createCachedData());
  return script;
}

if (!relaunchIfLimited()) (compile().runInThisContext() as Bundle)(require, __dirname);

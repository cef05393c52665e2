/**
 * Mocha loads this first, so that tests run the emulator bundled, as users do. Loaded file by
 * file, each constant would be fetched through a getter, and guests would run several times slower.
 */

import Module from 'node:module';
import { compileFunction } from 'node:vm';
import { buildSync } from 'esbuild';
import { tuneOwnProcess, tuneV8 } from '../../src/recording/tune-v8';

const entry = require.resolve('../../emulator');
const { outputFiles } = buildSync({
  entryPoints: [entry],
  bundle: true,
  format: 'cjs',
  write: false,
});
const bundle = new Module(entry);
const evaluate = compileFunction(outputFiles[0].text, ['module'], { filename: 'emulator.js' });
(evaluate as (module: Module) => void)(bundle);
bundle.loaded = true;
require.cache[entry] = bundle;
tuneV8();
tuneOwnProcess();

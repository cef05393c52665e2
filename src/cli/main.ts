import { registerBuild } from './build';
import { registerCheck } from './check';
import { registerClean } from './clean';
import { registerCompare } from './compare';
import { registerDap } from './dap';
import { registerDoctor } from './doctor';
import { registerHunt } from './hunt';
import { registerNew } from './new';
import { registerPatch } from './patch';
import { runCommandLine } from './program';
import { registerRun } from './run';

runCommandLine([
  registerNew,
  registerBuild,
  registerRun,
  registerHunt,
  registerCompare,
  registerCheck,
  registerPatch,
  registerDap,
  registerClean,
  registerDoctor,
]);

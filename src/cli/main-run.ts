/** `run` has a bundle to itself, since it starts sooner without the debugger and the checker. */

import { runCommandLine } from './program';
import { registerRun } from './run';

runCommandLine([registerRun]);

import { rmSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import type { Adjustment } from './adjustments';
import type { WorkFolder } from './cache/work-folder';
import { commandsOf, compilesFor64Bits, wordsOfBuild } from './commands';
import { withoutRepeats } from './diagnostics';
import { BuildError } from './errors';
import { absolutePathsAmong } from './inputs';
import { imageErrors, missingFiles, otherErrors } from './make-errors';
import type { BuildPlan } from './plan';
import { readSurvey, type Survey } from './survey';
import type { Tools } from './toolchain/find-tools';
import { answerCall, GUEST_PREFIX, QEMU_STAND_IN, writeStandIns } from './tools/dispatch';
import { BuildSession } from './tools/session';
import { runMake } from './tools/tool-server';
import { makefileText } from './tree/repairs';
import type { BuildObserver, Diagnostic } from './types';

export interface MakeOutcome {
  readonly succeeded: boolean;
  readonly survey: Survey;
  /** What make and the tools printed, without routine lines such as dd's counts. */
  readonly log: string;
  /** Their files are relative to the tree. */
  readonly diagnostics: readonly Diagnostic[];
  readonly adjustments: readonly Adjustment[];
}

interface Attempt extends MakeOutcome {
  /** It failed with several jobs, and no tool said why. */
  readonly mayBeRace: boolean;
  /** make kept something from an earlier build that it should have made again. */
  readonly isStale: boolean;
}

const CHATTER =
  /^(\d+\+\d+ records (in|out)|\d+ bytes .*(copied|transferred).*|boot block is \d+.*|.*(not remade because|Waiting for unfinished|is up to date|Nothing to be done).*)\n/gm;

/** With these arguments, a dry run takes the images as made and prints just QEMU's command. */
const QEMU_ALONE = ['--old-file=xv6.img', '--old-file=fs.img', 'qemu'];

/** Runs the tree's own Makefile in its work folder, as often as it takes to be sure of the result. */
export async function makeImages(
  plan: BuildPlan,
  work: WorkFolder,
  tools: Tools,
  observer: BuildObserver,
): Promise<MakeOutcome> {
  const rules = makefileText(plan.sources);
  const variables = { ...plan.variables, TOOLPREFIX: GUEST_PREFIX, QEMU: QEMU_STAND_IN };
  const assignments = Object.entries(variables).map(
    // make would expand `$(shell ...)` in a value.
    ([name, value]) => `${name}=${value.replaceAll('$', () => '$$')}`,
  );

  async function attempt(jobs: number): Promise<Attempt> {
    const { copy, scratch, steps, outside } = work;
    const session = new BuildSession({ ...plan, copy, scratch, steps, outside, tools, observer });
    const standIns = join(scratch, 'bin');
    const make = (...args: string[]): ReturnType<typeof runMake> =>
      runMake({
        make: tools.make.path,
        args: ['--keep-going', '--no-print-directory', ...assignments, ...args],
        cwd: copy,
        standIns,
        answer: async (call) => {
          work.lock.assertHeld();
          return answerCall(session, call);
        },
        signal: observer.signal,
      });

    // Without this rule, a recipe that fails half way leaves a file that looks up to date.
    const guard = join(scratch, 'guard.mk');
    writeFileSync(guard, '.DELETE_ON_ERROR:\n');
    if (work.isFresh) writeStandIns(standIns, [rules, ...Object.values(plan.variables)].join('\n'));
    const rehearse = async (...targets: string[]): Promise<string> =>
      (await make('--dry-run', ...targets)).output;
    const survey = work.rehearsal?.survey ?? readSurvey(await rehearse(...QEMU_ALONE));
    const images = [...new Set([survey.bootImage, survey.fsImage])];
    // An image that the user built long ago may have come along with the sources.
    if (work.isFresh)
      for (const image of images) if (plan.sources.has(image)) rmSync(join(copy, image));
    const commands = commandsOf(await rehearse(...images), copy);
    if (commands.some(compilesFor64Bits)) {
      throw new BuildError(
        `${plan.tree} is a 64-bit xv6: its Makefile compiles for x86-64. xv6 Workbench runs only the 32-bit version, so use QEMU for this one.`,
        plan.tree,
      );
    }
    if (work.isFresh) {
      work.rehearsal = { survey, commands };
      const words = wordsOfBuild([...commands, ...assignments], plan.sources);
      session.noteOutside(absolutePathsAmong(words));
    }
    const { status, output } = await make(
      '--silent',
      `--jobs=${jobs}`,
      `--file=${plan.makefile}`,
      `--file=${guard}`,
      ...images,
    );
    work.lock.assertHeld();
    const isStale = !work.isFresh && work.hasOverlooked(commands, session.taken);

    const log = output.replace(CHATTER, '');
    const ofSteps = [...steps].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, step]) => step);
    const diagnostics = ofSteps.flatMap((step) => step.diagnostics);
    const isExplained = diagnostics.some(({ severity }) => severity === 'error');
    const missing = missingFiles(log, session);
    const errors =
      status === 0
        ? imageErrors(images, session)
        : [...missing, ...(isExplained ? [] : otherErrors(log, session))];
    diagnostics.push(...errors);
    const succeeded = status === 0 && errors.length === 0;
    // A dry run stops short where make itself does, and then says too little to build on.
    if (status !== 0 && (!isExplained || missing.length > 0)) work.rehearsal = undefined;
    const adjustments = ofSteps.flatMap((step) => step.adjustments);
    return {
      succeeded,
      survey,
      log,
      diagnostics: withoutRepeats(diagnostics),
      adjustments,
      mayBeRace: status !== 0 && jobs > 1 && steps.size > 0 && !isExplained,
      isStale,
    };
  }

  // A makefile that hands folders to other makes seldom tells what depends on what.
  const isRecursive = /\bMAKE\b[)}].*\s-C\b|\bmake\s+-C\b/.test(rules);
  if (isRecursive) work.reset();
  else work.update();
  const jobs = isRecursive ? 1 : availableParallelism();
  let outcome = await attempt(jobs);

  // Missing dependencies show as an edit that make overlooks, or as a race between jobs.
  const { mayBeRace, isStale } = outcome;
  if (mayBeRace || isStale) {
    work.reset();
    outcome = await attempt(mayBeRace ? 1 : jobs);
  }
  work.save();
  return outcome;
}

import { rmSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join, resolve } from 'node:path';
import type { Adjustment } from './adjustments';
import type { WorkFolder } from './cache/work-folder';
import { commandsOf, wordsOfBuild } from './commands';
import { withoutRepeats } from './diagnostics';
import { isFile } from './files';
import { absolutePathsAmong } from './inputs';
import type { BuildPlan } from './plan';
import { readSurvey, type Survey } from './survey';
import type { Tools } from './toolchain/find-tools';
import { answerCall, GUEST_PREFIX, QEMU_STAND_IN, writeStandIns } from './tools/dispatch';
import { Session } from './tools/session';
import { runMake } from './tools/tool-server';
import { makefileText } from './tree/repairs';
import type { BuildObserver, Diagnostic } from './types';

export interface MakeOutcome {
  readonly succeeded: boolean;
  readonly survey: Survey;
  /** What make and the tools said, less the chatter. */
  readonly log: string;
  /** Their files are relative to the tree. */
  readonly diagnostics: readonly Diagnostic[];
  readonly adjustments: readonly Adjustment[];
}

interface Attempt extends MakeOutcome {
  /** A tool reported an error. */
  readonly isExplained: boolean;
  /** make kept something from an earlier build that it should have made again. */
  readonly isStale: boolean;
}

const CHATTER =
  /^(\d+\+\d+ records (in|out)|\d+ bytes .*(copied|transferred).*|boot block is \d+.*|.*(not remade because|Waiting for unfinished|is up to date|Nothing to be done).*)\n/gm;

/** Spares make the work of listing how the usual images are made. */
const QEMU_ALONE = ['--old-file=xv6.img', '--old-file=fs.img', 'qemu'];
const NO_RULE = /No rule to make target/;

/** What make itself, or the shell, said went wrong. */
function explainMakeFailure(log: string, plan: BuildPlan, session: Session): Diagnostic[] {
  const lines = plan.sources.get(plan.makefile)?.contents.toString().split('\n') ?? [];
  const missing = [
    ...log.matchAll(/No rule to make target [`'](.+?)'(?:, needed by [`'](.+?)')?/g),
  ];
  const noRule = missing.map(([, name, target]): Diagnostic => {
    const isNamed = (text: string): boolean => text.split(/[\s\\]+/).includes(name);
    const line = lines.findIndex((text) => !text.startsWith('#') && isNamed(text)) + 1;
    const source = /^_|\.o$/.test(name) ? ` Is ${name.replace(/^_|\.o$/g, '')}.c missing?` : '';
    const message = `${target ?? 'The build'} needs ${name}, but there is no such file and no rule to make it.${source}`;
    return { ...(line > 0 && { file: plan.makefile, line }), severity: 'error', message };
  });
  const noProgram = [
    ...log.matchAll(/([\w.+-]+): (?:bad interpreter|(?:[Cc]ommand )?not found)/g),
    ...log.matchAll(/^make\S*: ([\w.+-]+): No such file/gm),
  ].map(([, name]): Diagnostic => {
    const program = name.endsWith('.pl') ? 'perl' : name;
    return { severity: 'error', message: `The Makefile runs ${program}, which is not installed.` };
  });
  const located = session.diagnose({ cwd: session.options.copy }, log);
  return [...located.filter(({ severity }) => severity === 'error'), ...noRule, ...noProgram];
}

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
    const session = new Session({ ...plan, copy, scratch, steps, outside, tools, observer });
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

    // Or a recipe that failed half way would leave a file that passes for up to date.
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

    const absent = images.filter((image) => !isFile(resolve(copy, image)));
    const succeeded = status === 0 && absent.length === 0;
    const log = output.replace(CHATTER, '');
    const ofSteps = [...steps].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, step]) => step);
    const diagnostics = ofSteps.flatMap((step) => step.diagnostics);
    const isExplained = diagnostics.some(({ severity }) => severity === 'error');
    // A dry run stops short where make itself does, and then says too little to build on.
    if (!succeeded && (!isExplained || NO_RULE.test(log))) work.rehearsal = undefined;
    if (!succeeded && !isExplained) diagnostics.push(...explainMakeFailure(log, plan, session));
    if (status === 0 && !succeeded) {
      diagnostics.push({ severity: 'error', message: `make did not make ${absent.join(' or ')}.` });
    }
    const adjustments = ofSteps.flatMap((step) => step.adjustments);
    return {
      succeeded,
      survey,
      log,
      diagnostics: withoutRepeats(diagnostics),
      adjustments,
      isExplained,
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
  const mayBeRace = !outcome.succeeded && jobs > 1 && work.steps.size > 0 && !outcome.isExplained;
  if (mayBeRace || outcome.isStale) {
    work.reset();
    outcome = await attempt(mayBeRace ? 1 : jobs);
  }
  work.save();
  return outcome;
}

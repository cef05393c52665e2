import type { BuiltSystem } from '../../build';
import { textOf } from '../../console';
import { NoRoomError } from '../../recording';
import { UserError } from '../../user-error';
import { GuestTrouble, Lab } from '../lab';
import { type Setup, Ungradable } from './verdict';
import { Exam } from './exam';
import type { TreeHeaders } from './tree-headers';
import type { Outcome, Trial } from './trial';

export interface ExamInput {
  /** With the probe among its files. */
  readonly system: BuiltSystem;
  readonly setup: Setup;
  readonly headers: TreeHeaders;
  readonly prompt?: string;
}

/** The shell waits for a line, behind a prompt of its author's own. */
function unknownPrompt({ trace, screen, recording }: Lab): string | undefined {
  const waits = trace.table.all().some(({ name, state }) => name === 'sh' && state === 'SLEEPING');
  const text = recording.console.textBeforeCursor;
  const isOwn = text.trim() !== '' && !textOf(screen.cells).includes('$ ');
  return waits && recording.idle && isOwn ? text : undefined;
}

/** The shell runs the tree's own programs, but not ours. */
function refusesProbe(exam: Exam): boolean {
  try {
    const { allReports } = exam.play((trial) => trial.command('probe nothing'));
    return allReports.length === 0 && exam.play(sayHello).lines.includes('hello');
  } catch (error) {
    if (error instanceof GuestTrouble) return false;
    throw error;
  }
}

export const sayHello = (trial: Trial): Outcome => trial.command('echo hello');

/** Boots. Throws `GuestTrouble` if the tree is at fault, and `Ungradable` if the checker is. */
export async function startExam(input: ExamInput, passes: Exam['passes']): Promise<Exam> {
  const { system, setup, headers, prompt } = input;
  const lab = await Lab.powerOn(system, { cpus: setup.cpus, prompt }).catch((error: unknown) => {
    if (!(error instanceof UserError) || error instanceof NoRoomError) throw error;
    throw new Ungradable(`The checker cannot set up its probe and its trace. ${error.message}`);
  });
  try {
    lab.waitForFirstPrompt();
  } catch (error) {
    if (!(error instanceof GuestTrouble)) throw error;
    if (error.isUnsupported) throw new Ungradable(error.message);
    const seen = error.kind === 'hang' ? unknownPrompt(lab) : undefined;
    if (seen === undefined) throw error;
    throw new Ungradable(`The shell's prompt seems to be "${seen}". Describe it with --prompt.`);
  }
  const exam = new Exam(lab, headers, setup, passes);
  if (refusesProbe(exam)) {
    throw new Ungradable("This system runs its own programs, but not the checker's probe.");
  }
  return exam;
}

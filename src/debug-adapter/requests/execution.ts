import { describeThread, type Frame, type Thread } from '../../guest';
import { UserError } from '../../user-error';
import type { Arguments } from '../arguments';
import { frameToReturnTo, stepInstruction, stepLine, stepOut } from '../execution/steps';
import type { RequestFamily, Session } from '../session';

export function executionRequests(session: Session): RequestFamily {
  function subjectOf(args: Arguments): { thread: Thread; frames: Frame[]; byInstruction: boolean } {
    const thread = session.stopped.thread(args.integer('threadId'));
    const frames = session.stopped.stack(thread.id);
    if (frames.length === 0 || thread.cpu?.activity === 'unstarted') {
      throw new UserError(`${describeThread(thread)} has not started yet.`);
    }
    const granularity = args.oneOf('granularity', ['statement', 'line', 'instruction'], 'line');
    return { thread, frames, byInstruction: granularity === 'instruction' };
  }

  function step(args: Arguments, into: boolean): void {
    const { thread, frames, byInstruction } = subjectOf(args);
    const { controller } = session.target;
    if (byInstruction) controller.step(thread, (stepper) => stepInstruction(stepper, !into));
    else controller.step(thread, (stepper) => stepLine(stepper, frames[0], into), frames[0]);
  }

  return {
    capabilities: { supportsSteppingGranularity: true, supportsStepBack: true },
    handlers: {
      continue() {
        const { controller, detours } = session.target;
        if (controller.halt) {
          detours.forgetOrigin();
          controller.resume();
        }
        return { allThreadsContinued: true };
      },
      pause(args) {
        void session.target.controller.pause(args.integer('threadId', { fallback: 0 }));
      },
      next: (args) => step(args, false),
      stepIn: (args) => step(args, true),
      stepOut(args) {
        const { thread, frames } = subjectOf(args);
        const caller = frameToReturnTo(frames);
        session.target.controller.step(thread, (stepper) => stepOut(stepper, frames[0], caller));
      },
      stepBack(args) {
        const { thread, frames, byInstruction } = subjectOf(args);
        session.target.controller.stepBack(thread, byInstruction ? undefined : frames[0]);
      },
      reverseContinue() {
        const { controller } = session.target;
        if (!controller.halt) throw new UserError('xv6 is running. Pause it first.');
        controller.reverseContinue();
      },
    },
  };
}

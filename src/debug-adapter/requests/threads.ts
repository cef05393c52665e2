import type { DebugProtocol } from '@vscode/debugprotocol';
import { countHelpers, type Frame, type Thread } from '../../guest';
import { UserError } from '../../user-error';
import { frameReference } from '../references';
import type { RequestFamily, Session } from '../session';

export function threadRequests(session: Session): RequestFamily {
  const { client } = session;

  function present(
    thread: Thread,
    frame: Frame,
    depth: number,
    stack: Frame[],
  ): DebugProtocol.StackFrame {
    const { name, source, image } = frame;
    const { stopped } = session;
    const trapped = stack.at(depth + 1)?.trap;
    const unknown = frame.user && !image && !stopped.guest.programOf(thread);
    const note = trapped ? trapped.name : unknown && 'a program without symbols';
    const halt = stopped.halt?.threadId === thread.id ? stopped.halt : undefined;
    const hidden = halt?.reason === 'data breakpoint' ? countHelpers(stack) : halt?.hiddenFrames;
    // VS Code never asks twice about one reference, even after a restart, so each build has its own.
    const build = client.isVsCode ? session.rebuilds : 0;
    return {
      id: stopped.frames.add({ threadId: thread.id, depth }),
      name: note ? `${name} [${note}]` : name,
      source: source && client.toSource(source.file),
      line: source ? client.toLine(source.line) : 0,
      column: source ? client.firstColumn : 0,
      instructionPointerReference: frameReference(stopped.guest, thread, frame, build),
      moduleId: image?.name,
      // Editors open the first frame that is not subtle: here, the caller of `memmove` or the like.
      presentationHint: depth < (hidden ?? 0) ? 'subtle' : undefined,
    };
  }

  return {
    capabilities: { supportsDelayedStackTraceLoading: true },
    handlers: {
      threads: () => ({ threads: session.current?.threads.list() ?? [] }),
      stackTrace(args) {
        const thread = session.stopped.thread(args.integer('threadId'));
        const stack = session.stopped.stack(thread.id);
        const { finding, threadId, hiddenFrames = 0 } = session.stopped.halt ?? {};
        // VS Code explains an exception only at a stack's top frame, so the helpers are left out.
        const skipped = client.isVsCode && finding && threadId === thread.id ? hiddenFrames : 0;
        const start = skipped + args.integer('startFrame', { fallback: 0 });
        const levels = args.integer('levels', { fallback: 0 }) || stack.length;
        const stackFrames = stack
          .slice(start, start + levels)
          .map((frame, index) => present(thread, frame, start + index, stack));
        return { stackFrames, totalFrames: stack.length - skipped };
      },
      source() {
        throw new UserError('This source file is not on this machine. Try the disassembly view.');
      },
    },
  };
}

import type { DebugProtocol } from '@vscode/debugprotocol';
import { type CrashKind, formatCrash, formatStack, watchCrashes } from '../../guest';
import { UserError } from '../../user-error';
import { crashHit } from '../execution/runner';
import type { RequestFamily, Session } from '../session';

const FILTERS: Record<CrashKind, { label: string; description: string }> = {
  panic: { label: 'Kernel panic', description: 'Stop when the kernel calls panic().' },
  'process-fault': {
    label: 'Process killed by a fault',
    description: 'Stop when the kernel kills a process for a bad address or instruction.',
  },
  'triple-fault': {
    label: 'Triple fault',
    description: 'Stop when the CPU cannot enter any fault handler, where a real PC would reboot.',
  },
  unsupported: {
    label: 'Unsupported instruction or device',
    description: 'Stop when the guest uses hardware that the emulator does not have.',
  },
};

export function crashRequests(session: Session): RequestFamily {
  const { client } = session;
  let enabled = Object.keys(FILTERS);

  session.onBoot((target) => {
    const { guest, runner, options } = target;
    target.stopsFor = (kind) => options.debugging && enabled.includes(kind);
    watchCrashes(guest, (crash) =>
      runner.report(() => {
        if (target.stopsFor(crash.kind)) return crashHit(crash, guest.machine.position);
        if (!runner.searching) client.say(formatCrash(crash), 'stderr');
        return undefined;
      }),
    );
  });

  return {
    capabilities: {
      supportsExceptionInfoRequest: true,
      exceptionBreakpointFilters: Object.entries(FILTERS).map(([filter, text]) => ({
        filter,
        ...text,
        default: true,
      })),
    },
    handlers: {
      setExceptionBreakpoints(args) {
        enabled = args.strings('filters');
        return {
          breakpoints: enabled.map((filter) =>
            Object.hasOwn(FILTERS, filter)
              ? { verified: true }
              : { verified: false, message: `The filters are ${Object.keys(FILTERS).join(', ')}.` },
          ),
        };
      },
      exceptionInfo(): DebugProtocol.ExceptionInfoResponse['body'] {
        const crash = session.stopped.halt?.crash;
        if (!crash) throw new UserError('xv6 has not stopped for a crash.');
        return {
          exceptionId: FILTERS[crash.kind].label,
          description: [crash.summary, ...crash.details].join('\n'),
          breakMode: 'always',
          details: {
            message: crash.summary,
            typeName: crash.kind,
            stackTrace: formatStack(crash.frames).join('\n'),
          },
        };
      },
    },
  };
}

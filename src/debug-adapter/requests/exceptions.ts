import type { DebugProtocol } from '@vscode/debugprotocol';
import { type Finding, FINDING_TITLES, formatFinding } from '../../analyses/findings';
import { type Crash, formatStack } from '../../guest';
import { UserError } from '../../user-error';
import { FILTERS } from '../findings/filters';
import type { RequestFamily, Session } from '../session';
import type { Target } from '../target';

type ExceptionInfo = DebugProtocol.ExceptionInfoResponse['body'];

const FILTER_IDS = FILTERS.map(({ filter }) => filter);

function findingInfo(finding: Finding): ExceptionInfo {
  const { kind, message, details } = finding;
  return {
    exceptionId: FINDING_TITLES[kind],
    description: [message, ...details].join('\n'),
    breakMode: 'always',
    details: {
      message,
      typeName: kind,
      // The report's first lines are the description.
      stackTrace: formatFinding(finding)
        .trimEnd()
        .split('\n')
        .slice(1 + details.length)
        .join('\n'),
    },
  };
}

/** Leads with the first cause, if one is known. */
function crashInfo(crash: Crash, { reviewer, guest }: Target): ExceptionInfo {
  const { causes, list } = reviewer;
  const { kind, summary, details, frames } = crash;
  const [first] = causes;
  const title = FILTERS.find(({ filter }) => filter === kind)?.label ?? kind;
  const story = first ? [...causes.map(({ message }) => message), `Then: ${summary}`] : [summary];
  const earlier = list.findings.find(
    ({ crashReport, places }) =>
      !crashReport && places.every(({ position }) => position <= guest.machine.position),
  );
  const hint = earlier && !first ? [`Found earlier in this run: ${earlier.message}`] : [];
  return {
    exceptionId: first ? FINDING_TITLES[first.kind] : title,
    description: [...story, ...details, ...hint].join('\n'),
    breakMode: 'always',
    details: { message: summary, typeName: kind, stackTrace: formatStack(frames).join('\n') },
  };
}

/** The protocol knows crashes and findings as exceptions. */
export function exceptionRequests(session: Session): RequestFamily {
  let enabled = FILTER_IDS;
  session.onBoot(({ reviewer, options }) => {
    reviewer.isChecked = (filter) => options.debugging && enabled.includes(filter);
  });

  return {
    capabilities: { supportsExceptionInfoRequest: true, exceptionBreakpointFilters: FILTERS },
    handlers: {
      setExceptionBreakpoints(args) {
        enabled = args.strings('filters');
        return {
          breakpoints: enabled.map((filter) =>
            FILTER_IDS.includes(filter)
              ? { verified: true }
              : { verified: false, message: `The filters are ${FILTER_IDS.join(', ')}.` },
          ),
        };
      },
      exceptionInfo(): ExceptionInfo {
        const { crash, finding } = session.stopped.halt ?? {};
        if (crash) return crashInfo(crash, session.target);
        if (finding) return findingInfo(finding);
        throw new UserError('xv6 has not stopped for a crash or a finding.');
      },
    },
  };
}

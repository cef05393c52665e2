import { describeChannel, threadIdOfPid } from '../../guest';
import { ScheduleTrace } from '../../analyses/schedule';
import { UserError } from '../../user-error';
import type { Arguments } from '../arguments';
import { haltAt } from '../execution/arrival';
import type { ScheduleRequests } from '../schedule-protocol';
import type { RequestFamily, Session } from '../session';

type Answer<Name extends keyof ScheduleRequests> = Promise<ScheduleRequests[Name][1]>;

/** Between changes that are closer than this, in ticks, positions are spread evenly enough. */
const EVEN_STRETCH = 1;

export function scheduleRequests(session: Session): RequestFamily {
  let traced: ScheduleTrace | UserError | undefined;
  let boots = 0;
  session.onBoot((target) => {
    boots++;
    try {
      traced = new ScheduleTrace(target.guest, target.recording.events);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      traced = error;
    }
  });

  /** Waits while the machine is only passing through the past. */
  async function settledTrace(): Promise<ScheduleTrace> {
    while (session.target.controller.travel) await session.target.controller.travel;
    if (traced instanceof ScheduleTrace) return traced;
    throw traced ?? new UserError('xv6 is not running.');
  }

  async function processes(): Answer<'xv6/processes'> {
    const trace = await settledTrace();
    const { guest } = session.target;
    const { position } = guest.machine;
    const [times, { changes }] = [trace.times(), trace.log];
    // Before the first process, the table may hold anything.
    const all = changes.length > 0 && changes[0].position <= position ? trace.table.all() : [];
    const rows = all.map((process) => {
      const { pid, name, state } = process;
      const isLatest = (change: (typeof changes)[0]): boolean =>
        change.pid === pid && change.position <= position;
      return {
        ...{ pid, name, state, threadId: threadIdOfPid(pid), ready: 0, run: 0, sleep: 0 },
        ...times.get(pid),
        cpu: state === 'RUNNING' ? changes.findLast(isLatest)?.cpu : undefined,
        priority: trace.priorityOf(process),
        waitsOn: describeChannel(guest, process),
      };
    });
    return { processes: rows.sort((a, b) => a.pid - b.pid), now: trace.now };
  }

  async function schedule(args: Arguments): Answer<'xv6/schedule'> {
    const trace = await settledTrace();
    const edition = `${boots}.${trace.log.edition}`;
    const reset = args.string('edition', '') !== edition;
    const from = reset ? 0 : args.integer('from', { fallback: 0 });
    const next = { edition, from: trace.log.changes.length };
    return { schedule: trace.schedule(from), reset, now: trace.now, next };
  }

  async function travel(args: Arguments): Answer<'xv6/travel'> {
    const { at } = args.raw;
    if (typeof at !== 'number' || !(at >= 0)) throw new UserError('"at" must be a time in ticks.');
    const pid = args.has('pid') ? args.integer('pid') : undefined;
    const trace = await settledTrace();
    const { controller, guest, runner, recording, history } = session.target;
    const { changes } = trace.log;
    if (changes.length === 0) throw new UserError('No process has run yet.');

    const index = Math.max(
      changes.findLastIndex((change) => change.at <= at),
      0,
    );
    const [before, after] = [changes[index], changes.at(index + 1)];
    if (before.position < history.start) throw new UserError('That moment has been forgotten.');
    const last = after ? Math.max(after.position - 1, before.position) : Infinity;
    await controller.jump(async () => {
      if (after && after.at - before.at < EVEN_STRETCH) {
        const share = at > before.at ? (at - before.at) / (after.at - before.at) : 0;
        await runner.seek(before.position + Math.floor((last - before.position) * share));
      } else {
        await runner.seek(before.position);
        await runner.replay(last, () => trace.now >= at || !recording.inThePast);
      }
      return haltAt(guest, { pid });
    });
  }

  async function showThread(args: Arguments): Answer<'xv6/showThread'> {
    const threadId = args.integer('threadId');
    const { controller, guest, threads } = session.target;
    while (controller.travel) await controller.travel;
    if (!guest.thread(threadId)) throw new UserError('That process is gone.');
    if (!controller.halt) return void (await controller.pause(threadId));
    threads.announceStop({ reason: 'pause', description: 'Paused', threadId });
  }

  return {
    handlers: {
      'xv6/processes': processes,
      'xv6/schedule': schedule,
      'xv6/travel': session.forDebugging(travel),
      'xv6/showThread': session.forDebugging(showThread),
    },
  };
}

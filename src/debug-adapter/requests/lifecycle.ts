import { parseIgnoreRule } from '../../analyses/findings';
import { BuildCancelled } from '../../build';
import { powerOn, scheduleInput } from '../../recording';
import { sitesOfFunction } from '../../symbols';
import { UserError } from '../../user-error';
import { checkBuild } from '../build-checks';
import { BUILD_PROGRESS_ID } from '../build-progress';
import { buildFor, readLaunchArguments } from '../launch';
import type { LaunchArguments } from '../protocol';
import { SEARCH_PROGRESS_ID } from '../search-progress';
import type { RequestFamily, Session } from '../session';
import { Target } from '../target';

function stopAtMain({ guest, runner }: Target): void {
  const { kernel } = guest.symbols;
  const { machine } = guest;
  for (const site of kernel ? sitesOfFunction(kernel, 'main') : []) {
    machine.hooks.addBreakpoint({
      address: site.address,
      onHit: (cpu) =>
        runner.report(() => ({
          reason: 'entry',
          threadId: guest.threadOn(cpu).id,
          site,
          position: machine.position,
        })),
    });
  }
}

export function lifecycleRequests(session: Session): RequestFamily {
  const { client } = session;
  let launched: LaunchArguments | undefined;
  let configured = false;
  let starting: { abort: AbortController; requestId: number; done: Promise<unknown> } | undefined;

  function terminate(): void {
    session.powerOff();
    client.event('terminated', undefined);
  }

  /** If the build fails, the machine from before goes on as it was. */
  async function buildAndBoot(launch: LaunchArguments, signal: AbortSignal): Promise<void> {
    const system = await buildFor(client, launch, signal);
    if (signal.aborted) throw new BuildCancelled();
    const hadMachine = session.current !== undefined;
    session.powerOff();
    const recording = await powerOn(system, launch, {
      onTerminalData: (data) =>
        session.current?.recording === recording && session.current.showConsole(data),
      onNotice: (message) => client.say(message, 'important'),
    }).catch((error: unknown) => {
      if (hadMachine) setImmediate(terminate);
      throw error;
    });
    scheduleInput(recording, launch.input ?? []);
    const { tree, schedFlag, inputs } = system;
    client.event('xv6/booted', { tree, schedFlag, inputs, cpus: recording.machine.cpus.length });
    const target = new Target(system, recording, client, {
      debugging: !launch.noDebug,
      sanitize: launch.sanitize,
      ignore: launch.ignore?.map(parseIgnoreRule),
      onEnd: terminate,
    });
    launched = launch;
    session.adopt(target);
    if (!launch.noDebug) {
      for (const warning of checkBuild(target.guest, system)) client.say(warning, 'important');
      if (launch.stopOnEntry) stopAtMain(target);
      target.controller.destination = launch.stopAt;
    }
    if (configured) target.controller.resume();
  }

  async function cancelStart(): Promise<void> {
    while (starting) {
      starting.abort.abort();
      await starting.done;
    }
  }

  /** A later start takes the place of one that is still building. */
  async function start(launch: LaunchArguments, requestId: number): Promise<void> {
    if (starting) await cancelStart();
    const abort = new AbortController();
    const booting = buildAndBoot(launch, abort.signal).finally(() => (starting = undefined));
    starting = { abort, requestId, done: booting.catch(() => undefined) };
    session.booting = starting.done;
    await booting;
    if (!configured) client.event('initialized', undefined);
  }

  return {
    capabilities: {
      supportsConfigurationDoneRequest: true,
      supportsRestartRequest: true,
      supportsTerminateRequest: true,
      supportsCancelRequest: true,
    },
    handlers: {
      launch(args, { seq }) {
        if (session.current || starting)
          throw new UserError('xv6 is already launched. Use "restart".');
        return start(readLaunchArguments(args), seq);
      },
      restart(args, { seq }) {
        const launch = args.has('arguments')
          ? readLaunchArguments(args.object('arguments'))
          : launched;
        if (!launch) throw new UserError('There is nothing to restart. Launch xv6 first.');
        return start(launch, seq);
      },
      configurationDone() {
        if (!configured) session.current?.controller.resume();
        configured = true;
      },
      cancel({ raw: { progressId, requestId } }) {
        if (progressId === BUILD_PROGRESS_ID || requestId === starting?.requestId)
          starting?.abort.abort();
        const { controller, detours } = session.current ?? {};
        const isDetour = requestId !== undefined && requestId === detours?.requestId;
        if (isDetour || progressId === SEARCH_PROGRESS_ID) controller?.cancelSearch();
      },
      async terminate() {
        await cancelStart();
        session.powerOff();
        setImmediate(terminate);
      },
      async disconnect() {
        await cancelStart();
        session.powerOff();
        setImmediate(session.close);
      },
    },
  };
}

import type { TerminalSize } from '../../console';
import type { RequestFamily, Session } from '../session';

export function consoleRequests(session: Session): RequestFamily {
  let size: TerminalSize | undefined;
  session.onBoot(({ runtime }) => size && runtime.console.resize(size));

  return {
    handlers: {
      async 'xv6/input'(args) {
        const data = args.string('data');
        if (!session.current) await session.booting;
        if (data !== '') await session.target.type(data);
      },
      async 'xv6/resize'(args) {
        const rule = { min: 1, max: 10_000 };
        size = { columns: args.integer('columns', rule), rows: args.integer('rows', rule) };
        await session.current?.controller.travel;
        session.current?.runtime.console.resize(size);
        session.current?.runtime.flush();
      },
    },
  };
}

import type { DebugProtocol } from '@vscode/debugprotocol';
import { type FrameScope, processAddress } from '../../guest';
import { assignValue, membersOf, type NamedBinding } from '../../symbols';
import { type Child, childNamed, childrenOf, listOf } from '../containers';
import { requestedFormat } from '../formats';
import type { RequestFamily, Session } from '../session';
import { present } from '../variable-tree';

function variables(scope: FrameScope, bindings: NamedBinding[]): Child[] {
  return bindings.map(({ name, binding }) => ({
    name,
    expression: name,
    value: () => scope.resolve(binding),
  }));
}

function expression(scope: FrameScope, name: string, text: string): Child {
  return { name, expression: text, value: () => scope.evaluate(text) };
}

function processFields(scope: FrameScope): Child[] {
  if (!processAddress(scope.guest, scope.thread)) return [];
  return membersOf(scope.evaluate('*$proc').type).map(({ name }) =>
    expression(scope, name, `$proc->${name}`),
  );
}

/** Those that a callee was free to overwrite are no longer known, and are left out. */
function registers(scope: FrameScope): Child[] {
  const { names, system, programCounter } = scope.guest.architecture.registers;
  const known = names.filter((_, register) => scope.frame.registers[register]);
  const live = scope.frame.registers[programCounter]?.keptIn === 'cpu';
  return [...known, ...(live ? system : [])].map((name) => ({
    ...expression(scope, name, `$${name}`),
    format: { hex: true },
  }));
}

export function variableRequests(session: Session): RequestFamily {
  return {
    capabilities: { supportsSetVariable: true, supportsValueFormattingOptions: true },
    handlers: {
      scopes(args) {
        const { stopped } = session;
        const frameId = args.integer('frameId');
        const scope = stopped.scope(frameId);
        const { names, thread } = scope;
        const group = (
          name: string,
          children: Child[],
          more?: Partial<DebugProtocol.Scope>,
        ): DebugProtocol.Scope => ({
          name,
          variablesReference: stopped.containers.add(listOf(scope, children)),
          expensive: false,
          ...more,
        });

        const locals = variables(scope, [...names.parameters, ...names.locals]);
        const { returned, threadId } = stopped.halt ?? {};
        if (returned && thread.id === threadId && stopped.frames.get(frameId).depth === 0) {
          locals.unshift({ name: `${returned.from}() returned`, value: () => returned.value });
        }
        const fields = processFields(scope);
        const scopes = [
          group('Locals', locals, { presentationHint: 'locals' }),
          ...(fields.length > 0 ? [group('Process', fields)] : []),
          group('Globals', variables(scope, names.globals), { expensive: true }),
          group('Registers', registers(scope), { presentationHint: 'registers' }),
        ];
        return { scopes };
      },
      variables(args) {
        const { inspection } = session.target;
        const container = inspection.containers.get(args.integer('variablesReference'));
        const own = container.indexed ? 'indexed' : 'named';
        if (args.oneOf('filter', ['indexed', 'named'], own) !== own) return { variables: [] };
        const format = container.format ?? requestedFormat(args);
        const children = childrenOf(
          container,
          args.integer('start', { fallback: 0 }),
          args.integer('count', { fallback: 0 }),
        );
        return {
          variables: children.map((child) =>
            present(inspection, container.scope, { format: container.format, ...child }, format),
          ),
        };
      },
      setVariable(args) {
        const { stopped } = session;
        const container = stopped.containers.get(args.integer('variablesReference'));
        const { scope } = container;
        const child = childNamed(container, args.string('name'));
        const edited = (): void => session.target.edited();
        assignValue(child.value(), scope.evaluate(args.string('value'), edited), scope);
        edited();
        return present(stopped, scope, child, requestedFormat(args));
      },
    },
  };
}

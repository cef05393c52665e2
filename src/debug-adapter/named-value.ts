import type { FrameScope } from '../guest';
import type { Value } from '../symbols';
import type { Arguments } from './arguments';
import { childNamed } from './containers';
import { splitFormat } from './formats';
import type { Inspection } from './inspection';

/** What a request's `name` means: a row of `variablesReference`, or else an expression in `frameId`. */
export function valueNamed(
  inspection: Inspection,
  args: Arguments,
  name = args.string('name'),
): { scope: FrameScope; label: string; value: Value } {
  const reference = args.integer('variablesReference', { fallback: 0 });
  if (reference !== 0) {
    const container = inspection.containers.get(reference);
    const child = childNamed(container, name);
    return { scope: container.scope, label: child.expression ?? name, value: child.value() };
  }
  const scope = inspection.scope(args.has('frameId') ? args.integer('frameId') : undefined);
  const { expression } = splitFormat(name);
  return { scope, label: expression, value: scope.evaluate(expression) };
}

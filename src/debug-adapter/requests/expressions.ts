import type { DebugProtocol } from '@vscode/debugprotocol';
import { type FrameScope, specialNames } from '../../guest';
import { assignValue, MAX_EXPRESSION_LENGTH, membersOf, resolve, typeName } from '../../symbols';
import { UserError } from '../../user-error';
import type { Arguments } from '../arguments';
import { requestedFormat, splitFormat } from '../formats';
import type { RequestFamily, Session } from '../session';
import { present } from '../variable-tree';
import { isTyping, typeLine } from './console';

/** The operand that ends a text, such as `a[i + 1].b` in `x + a[i + 1].b`. */
function lastOperand(text: string): string {
  let start = text.length;
  for (let depth = 0; start > 0; start--) {
    const character = text[start - 1];
    if (')]'.includes(character)) depth++;
    else if ('(['.includes(character) && depth > 0) depth--;
    else if (text.endsWith('->', start)) start--;
    else if (depth === 0 && !/[\w$.]/.test(character)) break;
  }
  return text.slice(start);
}

function candidatesAfter(before: string, scope: FrameScope): DebugProtocol.CompletionItem[] {
  const [access] = /(\.|->)$/.exec(before) ?? [];
  if (!access) {
    const specials = [...specialNames(scope.guest.architecture).keys()].map((name) => ({
      name,
      kind: 'variable' as const,
    }));
    return [...scope.names.all, ...specials].map(({ name, kind }) => ({ label: name, type: kind }));
  }
  try {
    const type = resolve(scope.evaluate(lastOperand(before.slice(0, -access.length))).type);
    const record =
      type.kind === 'pointer' ? type.target : type.kind === 'array' ? type.element : type;
    return membersOf(record).map((member) => ({
      label: member.name,
      type: 'field',
      detail: typeName(member.type),
    }));
  } catch (error) {
    if (error instanceof UserError) return [];
    throw error;
  }
}

export function expressionRequests(session: Session): RequestFamily {
  const { client } = session;
  const scopeOf = (args: Arguments): FrameScope =>
    session.target.inspection.scope(args.has('frameId') ? args.integer('frameId') : undefined);

  function evaluate(args: Arguments): DebugProtocol.EvaluateResponse['body'] {
    const { target } = session;
    const scope = scopeOf(args);
    const { expression, format } = splitFormat(args.string('expression'));
    const mayWrite = args.string('context', 'repl') === 'repl' && target.controller.halt;
    const onWrite = (): void => {
      target.edited();
      if (client.takesInvalidation) client.event('invalidated', { areas: ['variables'] });
    };
    const value = scope.evaluate(expression, mayWrite ? onWrite : undefined);
    const child = { name: expression, expression, format, value: () => value };
    const shown = present(target.inspection, scope, child, requestedFormat(args));
    // A client may take anything with a `name` for a variable, so only a result's fields go out.
    const { type, variablesReference, indexedVariables, memoryReference, presentationHint } = shown;
    return {
      result: shown.value,
      type,
      variablesReference,
      indexedVariables,
      memoryReference,
      presentationHint,
    };
  }

  return {
    capabilities: {
      supportsEvaluateForHovers: true,
      supportsClipboardContext: true,
      supportsSetExpression: true,
      supportsCompletionsRequest: true,
      completionTriggerCharacters: ['.', '>', '$'],
    },
    handlers: {
      evaluate(args) {
        if (!isTyping(session, args)) return evaluate(args);
        const typed = typeLine(session, args.string('expression'));
        return typed.then(() => ({ result: '', variablesReference: 0 }));
      },
      setExpression(args): DebugProtocol.SetExpressionResponse['body'] {
        const { stopped, target } = session;
        const scope = scopeOf(args);
        const { expression, format } = splitFormat(args.string('expression'));
        const value = scope.evaluate(expression);
        assignValue(value, scope.evaluate(args.string('value')), scope);
        target.edited();
        return present(
          stopped,
          scope,
          { name: expression, expression, format, value: () => value },
          requestedFormat(args),
        );
      },
      completions(args) {
        const text =
          args.string('text').split('\n')[
            args.integer('line', { fallback: client.firstLine }) - client.firstLine
          ] ?? '';
        const typed = text.slice(
          0,
          Math.min(args.integer('column') - client.firstColumn, MAX_EXPRESSION_LENGTH),
        );
        const [word] = /[\w$]*$/.exec(typed) ?? [''];
        const matches = candidatesAfter(typed.slice(0, typed.length - word.length), scopeOf(args))
          .filter(({ label }) => label.startsWith(word))
          .map((item) => [item.label, { ...item, length: word.length }] as const);
        return { targets: [...new Map(matches).values()] };
      },
    },
  };
}

// The user's shell commands around FETCH and COMMIT, and before a server listens.

import { FlightcaseError, messageOf } from '../../connectors/error.js';
import type { OpenBundle } from '../change/open-bundle.js';
import type { HookedStep } from '../commands/handler.js';
import type { Configuration } from '../config/configuration.js';
import { type HookPoint, hooksOf } from '../config/hooks.js';
import { info, type NoticeSink, warning } from '../config/notice.js';

const CONTEXT_KEYS = ['bundle', 'bundles', 'version', 'status', 'message', 'error'] as const;

/** Each reaches a hook as the variable FLIGHTCASE_KEY, and never as part of its command. */
type HookVariables = Partial<Record<(typeof CONTEXT_KEYS)[number], string | number>>;

/** Where a hook's output goes, and the signal that stops it. */
export interface HookCaller {
  notice: NoticeSink;
  signal?: AbortSignal;
}

/** Lists the hook points that a parent process is running. A hook that calls Flightcase skips those, so it cannot loop. */
const RUNNING = 'FLIGHTCASE_RUNNING_HOOKS';
/** A system refuses to start a program whose environment holds a much longer value. */
const LONGEST_VALUE = 30_000;

/** Runs a step between the user's hooks for it. */
export async function withHooks<T>(
  { step, message = '' }: HookedStep,
  bundle: OpenBundle,
  caller: HookCaller,
  run: () => Promise<T>,
): Promise<T> {
  const fire = (point: HookPoint, context: HookVariables): Promise<void> => {
    const shared = { bundle: bundle.store.location, version: bundle.edition.version.number, message };
    return runHooks(point, bundle.configuration, { ...shared, ...context }, caller);
  };
  // The step is over, so not even an interruption may change what its caller is told.
  const finish = (context: HookVariables): Promise<void> => fire(`post-${step}`, context).catch(() => {});

  await fire(`pre-${step}`, { status: 'pending' });
  const result = await run().catch(async (error: unknown) => {
    await finish({ status: 'failure', error: messageOf(error).split('\n', 1)[0] });
    throw error;
  });
  await finish({ status: 'success' });
  return result;
}

/** Runs the pre-serve hooks once for all the bundles of a server, and throws if one fails. */
export function runPreServeHooks(
  configuration: Configuration,
  bundles: readonly { location: string; version: number }[],
  caller: HookCaller,
): Promise<void> {
  const [first] = bundles;
  const all = bundles.map(({ location }) => location).join('\n');
  const context = {
    bundle: first?.location,
    version: first?.version,
    bundles: all,
    status: 'pending',
    message: '',
  };
  return runHooks('pre-serve', configuration, context, caller);
}

async function runHooks(
  point: HookPoint,
  configuration: Configuration,
  context: HookVariables,
  { notice, signal }: HookCaller,
): Promise<void> {
  const hooks = hooksOf(configuration).get(point) ?? [];
  const running = process.env[RUNNING]?.split(',') ?? [];
  if (hooks.length === 0 || running.includes(point)) return;
  const env: NodeJS.ProcessEnv = {
    ...process.env,
    FLIGHTCASE_HOOK: point,
    [RUNNING]: [...running, point].join(),
  };
  for (const key of CONTEXT_KEYS)
    env[`FLIGHTCASE_${key.toUpperCase()}`] = context[key]
      ?.toString()
      .replaceAll('\0', '\ufffd')
      .slice(0, LONGEST_VALUE);

  const { runHook } = await import('./hook-process.js');
  for (const hook of hooks) {
    const ending = await runHook(hook, env, (line) => notice(info(`${hook.label}: ${line}`)), signal);
    if (ending.status === 'skipped') notice(info(`The ${hook.label} skipped its work.`));
    if (!('reason' in ending)) continue;
    if (point.startsWith('post-')) {
      notice(warning(`the ${hook.label} ${ending.reason}.`));
      continue;
    }
    const step =
      point === 'pre-serve' ? 'the server did not start' : `the ${point.slice('pre-'.length)} did not run`;
    const cure =
      ending.status === 'late'
        ? 'Raise hooks.timeout in the configuration if it needs longer'
        : 'Mend what it objects to, or change hooks in the configuration';
    throw new FlightcaseError(
      ending.status === 'late' ? 'timeout' : 'denied',
      `The ${hook.label} ${ending.reason}, so ${step}. ${cure}.`,
    );
  }
}

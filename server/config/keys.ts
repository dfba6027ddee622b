import { CONNECTOR_SETTINGS } from '../../connectors/builtin/settings.js';
import { FlightcaseError, suggestion } from '../../connectors/error.js';
import { scopeOf } from '../../connectors/schemes.js';
import type { SettingKey, SettingKeys } from '../../connectors/settings.js';
import { STORE_SETTINGS } from '../../connectors/stores/settings.js';
import { DEFAULT_LIMITS } from './limits.js';

const SYSTEM: Readonly<Record<string, SettingKey>> = {
  ...Object.fromEntries(Object.keys(DEFAULT_LIMITS).map((key) => [key, {}])),
  allow_external_code: {},
  author: {},
  block_cache_size: {},
  compact_block_rows: { savable: true },
  hot_tables: {},
  log_level: {},
  memory_limit: {},
  plugin_variables: {},
  python: {},
  query_timeout: {},
  result_cache: {},
  workers: {},
};

export const KEYS: SettingKeys = { system: SYSTEM, ...STORE_SETTINGS, ...CONNECTOR_SETTINGS };

/** The named scope whose keys a scope takes: itself, or for a URL prefix that of its scheme. */
function namedScope(scope: string): string {
  const scheme = /^([a-z0-9]+):\/\//.exec(scope)?.[1];
  return scheme === undefined ? scope : (scopeOf(scheme) ?? scheme);
}

export function findKey(scope: string, key: string): SettingKey | undefined {
  const name = namedScope(scope);
  const keys = Object.hasOwn(KEYS, name) ? KEYS[name] : undefined;
  return keys && Object.hasOwn(keys, key) ? keys[key] : undefined;
}

export function requireKey(scope: string, key: string): SettingKey {
  const found = findKey(scope, key);
  if (found) return found;
  const name = namedScope(scope);
  if (!Object.hasOwn(KEYS, name)) {
    const scopes = Object.keys(KEYS).join(', ');
    throw new FlightcaseError('invalid', `There is no scope ${name}. Use one of ${scopes}, or a URL prefix.`);
  }
  const hint = suggestion(key, Object.keys(KEYS[name] ?? {})) || ' docs/configuration.md lists them.';
  throw new FlightcaseError('invalid', `The scope ${name} has no setting ${key}.${hint}`);
}

/** Whether `url` lies at or below `prefix`. A prefix ends only at a boundary of the host or the path. */
export function isBelow(url: string, prefix: string): boolean {
  if (!prefix.includes('://') || !url.startsWith(prefix)) return false;
  return prefix.endsWith('/') || /^($|[/?#])/.test(url.slice(prefix.length));
}

import { schemeOf, scopeOf } from '../schemes.js';
import type { SettingKeys, Settings } from '../settings.js';

const SECRET = { secret: true };
const CONNECTION = { endpoint: {}, allow_http: {}, skip_signature: {} };

/** Only a region is savable. It is checked to be one, so it cannot lead away from Amazon's own hosts. */
export const STORE_SETTINGS: SettingKeys = {
  s3: {
    ...CONNECTION,
    region: { savable: true },
    access_key_id: SECRET,
    secret_access_key: SECRET,
    session_token: SECRET,
    profile: {},
    virtual_hosted_style_request: {},
  },
  gcs: { ...CONNECTION, service_account_path: {}, service_account_key: SECRET, bearer_token: SECRET },
  azure: {
    ...CONNECTION,
    account: {},
    access_key: SECRET,
    sas_token: SECRET,
    connection_string: SECRET,
    bearer_token: SECRET,
    tenant_id: {},
    client_id: {},
    client_secret: SECRET,
    federated_token_file: {},
    authority_host: {},
  },
};

/** What the settings say about a bucket URL, in two texts that are only for comparing. */
export interface Access {
  server: string;
  login: string;
}

const SERVER_KEYS = ['endpoint', 'account', 'connection_string'];

export function accessTo(url: string, settings: Settings): Access {
  const scope = scopeOf(schemeOf(url)) ?? '';
  const valuesOf = (keys: string[]): string =>
    JSON.stringify(keys.map((key) => settings.get(scope, key, url)));
  return { server: valuesOf(SERVER_KEYS), login: valuesOf(Object.keys(STORE_SETTINGS[scope] ?? {})) };
}

import { FlightcaseError } from '../../connectors/error.js';
import { PLUGIN_NAME, type Role } from '../bundle/operations/plugins.js';
import { foldName } from '../sql/name.js';

/** Namespaces that SQL already uses to qualify the engine's own functions and our tables. */
const RESERVED =
  /^(main|system|memory|temp|pg_catalog|information_schema|flightcase|bundle|bundle_info|__fc\w*)\./;

export function isPluginName(name: string): boolean {
  return PLUGIN_NAME.test(name) && !RESERVED.test(name);
}

/** A new plug-in's name, as it is kept. */
export function newName(given: string, role: Role): string {
  const name = foldName(given);
  if (isPluginName(name)) return name;
  const why = RESERVED.test(name)
    ? 'its namespace is reserved. Choose another'
    : `it needs a namespace and a name, each of letters, digits and _, such as acme.${role === 'connector' ? 'crm' : 'score'}`;
  throw new FlightcaseError('invalid', `A ${role} cannot be named ${given}: ${why}.`);
}

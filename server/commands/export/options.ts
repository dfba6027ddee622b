import { FlightcaseError } from '../../../connectors/error.js';
import type { Options } from '../../sql/options.js';

/** The value of a statement's one option, which is true or false. */
export function soleSwitch(statement: string, name: string, options: Options): boolean {
  const { [name]: value = false, ...others } = options;
  const [unknown] = Object.keys(others);
  if (unknown)
    throw new FlightcaseError('invalid', `${statement} has no option ${unknown}. Its one option is ${name}.`);
  if (!/^(true|false)$/i.test(String(value)))
    throw new FlightcaseError('invalid', `${name} must be true or false.`);
  return /true/i.test(String(value));
}

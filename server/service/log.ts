import { destination, type Logger, levels, pino, stdTimeFunctions } from 'pino';
import { FlightcaseError } from '../../connectors/error.js';

const MAX_UNWRITTEN_BYTES = 4 * 1024 ** 2;

/** One JSON object a line, on standard error. Where nobody reads them, lines are dropped, and serving goes on. */
export function openLog(level = 'info'): Logger {
  const known = [...Object.keys(levels.values), 'silent'];
  if (!known.includes(level))
    throw new FlightcaseError(
      'invalid',
      `system.log_level must be one of ${known.join(', ')}, not '${level}'.`,
    );
  return pino(
    {
      level,
      base: undefined,
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    destination({ dest: 2, sync: false, maxLength: MAX_UNWRITTEN_BYTES }),
  );
}

import { foldName } from '../sql/name.js';
import { isSymbol, tokenize } from '../sql/tokens.js';

/** Functions of the clock or of chance. A test holds this against the engine's own list. */
const VOLATILE_CALL =
  /^(now|today|ago|age|rand|random|uuid|uuidv\d|gen_random_uuid|cur(date|time)|(get_)?current_\w*(date|time|timestamp)|transaction_timestamp|pg_\w+_time|reservoir_quantile)$/;

/** The same, where no brackets follow. */
const VOLATILE_WORD = /^(current_(date|time|timestamp)|localtime(stamp)?|sample|tablesample)$/;

/** Whether SQL may give another result on the same data. In doubt, it may. */
export function isVolatile(sql: string): boolean {
  let previous = '';
  for (const token of tokenize(sql)) {
    if (isSymbol(token, '(') && VOLATILE_CALL.test(previous)) return true;
    previous = token.kind === 'word' || token.kind === 'name' ? foldName(token.value) : '';
    if (VOLATILE_WORD.test(previous)) return true;
  }
  return false;
}

import picomatch from 'picomatch';
import { FlightcaseError } from '../../error.js';

/** Which files of a directory a source takes. Paths are relative to the directory, with `/` between parts. */
export interface Patterns {
  matches(path: string): boolean;
  /** False when nothing below a folder can match, so that it need not be listed. */
  mayMatchBelow(folder: string): boolean;
  /** The folder that all matches lie in, ending in `/`, or nothing. */
  readonly base: string;
  /** Whether a match may lie deeper than directly in `base`. */
  readonly isDeep: boolean;
}

/** What Hadoop, Spark, Databricks and Dask leave beside the data. `_temporary` holds the rows of unfinished tries. */
const BOOKKEEPING = [
  '**/{_SUCCESS,_metadata,_common_metadata,_started_*,_committed_*}',
  '**/{_temporary,_spark_metadata}/**',
];

/** Reads the argument `patterns`: globs with commas between them, where a leading `!` leaves files out. */
export function parsePatterns(text = ''): Patterns {
  // A comma inside braces belongs to its glob.
  const globs = text.match(/(?:\{[^}]*\}|[^,])+/g) ?? [];
  return patternsOf(globs.map((glob) => glob.trim()).filter(Boolean));
}

/** As in a shell, a wildcard never matches a name that starts with a dot, and so never `..`. */
export function patternsOf(globs: readonly string[]): Patterns {
  const climbing = globs.find((glob) => /^\/|(^|\/)\.\.(\/|$)/.test(glob));
  if (climbing)
    throw new FlightcaseError(
      'invalid',
      `The pattern ${climbing} must be relative to the directory, and stay inside it.`,
    );
  const given = globs.filter((glob) => !glob.startsWith('!')).map((glob) => glob.replace(/^\.\//, ''));
  const wanted = given.length > 0 ? given : ['**/*'];
  const unwanted = globs.filter((glob) => glob.startsWith('!')).map((glob) => glob.slice(1));
  const isWanted = matcher(wanted);
  const isUnwanted = matcher([...unwanted.filter(Boolean), ...BOOKKEEPING]);
  const guides = wanted.map(folderGuide);
  const base = commonBase(wanted);
  return {
    matches: (path) =>
      path.startsWith(base) && isWanted(path) && !isUnwanted(path) && !/(^|\/)\.\.\//.test(path),
    mayMatchBelow: (folder) => guides.some((guide) => guide(folder.split('/'))),
    base,
    isDeep: wanted.some((glob) => /\/|\*\*/.test(glob.slice(base.length))),
  };
}

export function isGlob(text: string): boolean {
  return /[*?]|\[.+\]|\{.*(,|\.\.).*\}/.test(text);
}

function matcher(globs: string[]): (path: string) => boolean {
  // Parentheses are common in file names, and would otherwise be a group.
  const expressions = globs.map((glob) =>
    picomatch.makeRe(glob.replace(/(?<!\\)[()|]/g, '\\$&'), { posix: true }),
  );
  return (path) => expressions.some((expression) => expression.test(path));
}

function folderGuide(glob: string): (folders: string[]) => boolean {
  if (/\{[^}]*\//.test(glob)) return () => true;
  const parts = glob.split('/');
  const open = parts.findIndex((part) => part.includes('**'));
  const steps = parts.slice(0, open < 0 ? -1 : open).map((part) => matcher([part || '*']));
  const namesHidden = open >= 0 && parts.slice(open, -1).some((part) => part.startsWith('.'));
  return (folders) =>
    folders.every(
      (name, depth) => steps[depth]?.(name) ?? (open >= 0 && (namesHidden || !name.startsWith('.'))),
    );
}

function commonBase(globs: readonly string[]): string {
  const bases = globs.map((glob) => /^(?:[^*?[{\\/]*\/)*/.exec(glob)?.[0] ?? '');
  let base = bases[0] ?? '';
  while (!bases.every((other) => other.startsWith(base))) base = base.replace(/[^/]*\/$/, '');
  return base;
}

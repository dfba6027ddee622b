import type { TokenReader } from '../token-reader.js';
import type { Syntax } from './syntax.js';

/** A suite's file on this machine, or its YAML. */
export type SuiteSource = { path: string } | { yaml: string };

export type CheckCommand =
  | { type: 'importChecks'; suite: SuiteSource }
  | { type: 'dropCheck'; name: string }
  | { type: 'check'; suite?: SuiteSource };

function suiteSource(reader: TokenReader): SuiteSource {
  return reader.oneOf(['FROM', 'AS']) === 'FROM'
    ? { path: reader.string('a path') }
    : { yaml: reader.string('a suite') };
}

export const CHECK_SYNTAX: Syntax<CheckCommand>[] = [
  {
    opens: 'IMPORT CHECKS',
    form: "IMPORT CHECKS FROM 'suite.yaml' | AS $$yaml$$",
    summary: 'Stores a suite of checks, which every COMMIT then runs.',
    read: (reader) => ({ type: 'importChecks', suite: suiteSource(reader) }),
  },
  {
    opens: 'DROP CHECK',
    form: 'DROP CHECK name',
    summary: 'Removes a stored check, or all those of a suite.',
    read: (reader) => ({ type: 'dropCheck', name: reader.name('a check') }),
  },
  {
    opens: 'CHECK',
    form: "CHECK [FROM 'suite.yaml' | AS $$yaml$$]",
    summary: 'Runs the stored checks, or a suite that is not stored, and gives a row for each rule.',
    read: (reader) => ({ type: 'check', suite: reader.isAtEnd ? undefined : suiteSource(reader) }),
  },
];

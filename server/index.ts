// What `import … from 'flightcase'` gives.
import './engine/platform.js';

export { type ErrorCode, FlightcaseError } from '../connectors/error.js';
export type { Row, Value } from './arrow/values.js';
export type { Tag } from './bundle/operations/tags.js';
export type { HistoryEntry } from './bundle/version.js';
export type { CheckReport, CheckResult } from './checks/result.js';
export type { BackupResult } from './commands/history/backup.js';
export type { FetchMode } from './language/commands/sources.js';
export type { Bundle, BundleColumn, Chain } from './library/bundle.js';
export type * from './library/former-names.js';
export { type BundleOptions, create, open } from './library/open.js';
export type * from './library/options.js';
export type { QueryResult } from './library/query-result.js';
export * from './serve/index.js';
export type { FetchedBlock, FetchResults } from './sources/results.js';
export type { Parameter } from './sql/parameter.js';

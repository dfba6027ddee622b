// What `import … from 'flightcase'` gives.
import './engine/platform.js';

export { type ErrorCode, FlightcaseError } from '../connectors/error.js';
export type { Row, Value } from './arrow/values.js';
export type { HistoryEntry } from './bundle/checkpoint.js';
export type { Bundle, DeltaOptions, ExportOptions } from './library/bundle.js';
export type * from './library/checks.js';
export type * from './library/indexes.js';
export { type BundleOptions, create, open } from './library/open.js';
export type * from './library/plugins.js';
export type { QueryResult } from './library/query-result.js';
export type { BundleColumn, CallOptions, Chain } from './library/reading.js';
export type { AttachOptions, FileOptions, JoinOptions } from './library/shaping.js';
export type * from './library/sources.js';
export * from './serve/index.js';
export type { Parameter } from './sql/parameter.js';

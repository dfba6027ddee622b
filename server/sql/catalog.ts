// The names that every session and server has, whatever bundles it holds.
export const CATALOG = 'flightcase';
export const INFO_SCHEMA = 'bundle_info';
export const INFORMATION_SCHEMA = 'information_schema';

// Tells a URL from a path, and lists the schemes that Flightcase knows.

/** The schemes of servers, each with the scope of its settings and its default port. */
const SERVERS: Readonly<Record<string, { scope: string; port: number }>> = {
  https: { scope: 'http', port: 443 },
  http: { scope: 'http', port: 80 },
  ftp: { scope: 'ftp', port: 21 },
  ftps: { scope: 'ftp', port: 21 },
  sftp: { scope: 'sftp', port: 22 },
  postgres: { scope: 'postgres', port: 5432 },
  postgresql: { scope: 'postgres', port: 5432 },
  mysql: { scope: 'mysql', port: 3306 },
  mariadb: { scope: 'mysql', port: 3306 },
};

/** The schemes of object stores, each with the scope of its settings. */
const BUCKETS = { s3: 's3', gs: 'gcs', az: 'azure' };

export type BucketScheme = keyof typeof BUCKETS;

export const BUCKET_SCHEMES: readonly string[] = Object.keys(BUCKETS);

/**
 * The scheme of a URL in lower case, or undefined for a path. It has two characters or more, since `C://data` is a
 * path. It may hold underscores, since a plug-in's name serves as a scheme: `acme.my_crm://accounts`.
 */
export function schemeOf(location: string): string | undefined {
  return /^([a-z_][\w+.-]+):\/\//i.exec(location)?.[1]?.toLowerCase();
}

export function isUrl(location: string): boolean {
  return schemeOf(location) !== undefined;
}

export function isBucketScheme(scheme: string | undefined): scheme is BucketScheme {
  return scheme !== undefined && Object.hasOwn(BUCKETS, scheme);
}

/** The scope whose settings apply to URLs of this scheme, if it is one that we know. */
export function scopeOf(scheme: string | undefined): string | undefined {
  return isBucketScheme(scheme) ? BUCKETS[scheme] : SERVERS[scheme ?? '']?.scope;
}

/** The schemes of the servers whose settings lie in `scope`. The usual one comes first. */
export function serverSchemes(scope: string): string[] {
  return Object.keys(SERVERS).filter((scheme) => scopeOf(scheme) === scope);
}

export function defaultPort({ protocol }: URL): number | undefined {
  return SERVERS[protocol.slice(0, -1)]?.port;
}

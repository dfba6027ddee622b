// One file of the log, as YAML. Its last line is a checksum of all above it, since YAML that is cut
// short is often still valid.
import { createHash } from 'node:crypto';
import { Document, parse, visit } from 'yaml';
import { z } from 'zod';
import { FlightcaseError, messageOf } from '../../connectors/error.js';
import { Hash } from './model.js';
import { FEATURES, type Operation, operationSchema } from './replay.js';

/** The newest that this release reads. A commit that needs no feature is written as format 1, which every release reads. */
const FORMAT = 2;

export function formatOf(features: readonly string[]): 1 | 2 {
  return features.length > 0 ? FORMAT : 1;
}

const Envelope = z.strictObject({
  format: z.literal([1, FORMAT]),
  /** In format 2: what a release must know to read this commit. */
  features: z.array(z.string()).optional(),
  version: z.int().positive(),
  /** Random, so that two writers never make the same file. */
  id: z.string(),
  /** The SHA-256 of the file before this one. */
  parent: Hash.nullable(),
  author: z.string(),
  timestamp: z.iso.datetime(),
  message: z.string(),
  changes: z.array(
    z.strictObject({ description: z.string(), operations: z.array(z.looseObject({ type: z.string() })) }),
  ),
  /** What the bundle's checks measured when the commit was made. */
  checks: z.array(z.record(z.string(), z.union([z.string(), z.number(), z.boolean(), z.null()]))).optional(),
});

/** What one statement did. */
export interface Change {
  description: string;
  operations: Operation[];
}

export type Commit = Omit<z.infer<typeof Envelope>, 'changes'> & { changes: Change[] };

export function sha256(content: Uint8Array | string): string {
  return createHash('sha256').update(content).digest('hex');
}

/** Refuses an operation that no release could read back. JavaScript lets a caller pass a value of any type. */
export function requireStorable(operation: Operation): void {
  requireShape(operationSchema(operation.type) as z.ZodType, operation, 'The change cannot be made');
}

function requireShape(schema: z.ZodType, value: object, lead: string): void {
  // As in the log, members that are undefined are left out.
  const { error } = schema.safeParse(JSON.parse(JSON.stringify(value)));
  if (error) throw new FlightcaseError('usage', `${lead} with this value for ${faultOf(error)}.`);
}

function faultOf({ issues: [issue] }: z.ZodError): string {
  return [issue?.path.join('.'), issue?.message].filter(Boolean).join(': ');
}

export function encodeCommit(commit: Commit): Uint8Array {
  requireShape(Envelope, { ...commit, changes: [] }, 'The commit cannot be made');
  const document = new Document(commit, { aliasDuplicateObjects: false });
  visit(document, {
    Map(_, node) {
      // A block's columns and the bindings read best as one line each.
      const [first] = node.items;
      node.flow = node.has('field') || (String(first?.key) === 'name' && !node.has('sql'));
    },
    Scalar(_, node) {
      if (typeof node.value === 'string' && !/^[\w./ -]*$/.test(node.value)) node.type = 'QUOTE_DOUBLE';
    },
  });
  const text = document.toString({ lineWidth: 0, doubleQuotedAsJSON: true });
  return Buffer.from(`${text}checksum: "${sha256(text)}"\n`);
}

export function damagedLog(file: string, reason: string, cause?: unknown): FlightcaseError {
  const message = `The log file ${file} is damaged: ${reason}. Put back a good copy of it.`;
  return new FlightcaseError('damaged', message, { cause });
}

function tooNew(file: string, what: string): FlightcaseError {
  return new FlightcaseError(
    'unsupported',
    `${file} was written by a newer Flightcase: ${what}. Upgrade to open it.`,
  );
}

/** Reads and validates a log file. `file` is its name in messages. */
export function decodeCommit(content: Uint8Array, file: string): Commit {
  const text = Buffer.from(content).toString('utf8');
  const { checksum, ...fields } = readMapping(text, file);
  if (typeof fields.format === 'number' && fields.format > FORMAT) {
    throw tooNew(file, `its format is ${fields.format}, and this release reads up to format ${FORMAT}`);
  }
  const end = text.lastIndexOf('\nchecksum: ') + 1;
  const isWhole = checksum === sha256(text.slice(0, end)) && !/[\n\r]\s*[^\s#]/.test(text.slice(end));
  const unknown =
    isWhole && Array.isArray(fields.features) && fields.features.find((name) => !FEATURES.includes(name));
  if (unknown) throw tooNew(file, `it needs the feature ${unknown}`);
  const envelope = validate(Envelope, fields, file, isWhole);
  const changes = envelope.changes.map(({ description, operations }) => ({
    description,
    operations: operations.map((operation) => {
      const schema = operationSchema(operation.type);
      if (schema) return validate(schema, operation, file, isWhole);
      const what = `it holds the unknown operation ${operation.type}`;
      throw isWhole ? tooNew(file, what) : damagedLog(file, what);
    }),
  }));
  if (!isWhole) throw damagedLog(file, 'it does not match its checksum, so it was changed or cut short');
  return { ...envelope, changes };
}

function readMapping(text: string, file: string): Record<string, unknown> {
  let value: unknown;
  try {
    // The search for a repeated key takes quadratic time, and the checksum finds one that we did not write.
    value = parse(text, { prettyErrors: false, maxAliasCount: 0, uniqueKeys: false, logLevel: 'error' });
  } catch (cause) {
    const reason = messageOf(cause).replace(/^Maximum call stack.*/, 'it is nested too deeply');
    throw damagedLog(file, `it is not YAML (${reason})`, cause);
  }
  if (typeof value !== 'object' || value === null) throw damagedLog(file, 'it holds no commit');
  return { ...value };
}

function validate<T>(schema: z.ZodType<T>, value: unknown, file: string, isWhole: boolean): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  // What matches its checksum, and is right but for fields that are unknown, is as a later release wrote it.
  const { issues } = result.error;
  const fields = issues.map((issue) => (issue.code === 'unrecognized_keys' ? issue.keys[0] : undefined));
  if (isWhole && !fields.includes(undefined)) throw tooNew(file, `it holds the unknown field ${fields[0]}`);
  throw damagedLog(file, faultOf(result.error));
}

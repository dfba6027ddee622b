// JSON and JSON Lines: a run of values, each a record, an array of records, or a wrapper around some.
import { FlightcaseError, suggestion } from '../../../connectors/error.js';
import { FileRefusal, type Intake, peek } from '../intake.js';
import { asUtf8 } from '../text/encoding.js';
import type { SourceColumn } from '../typing/cells.js';
import { Stage, stagedCell } from '../typing/stage.js';
import { writeTable } from '../typing/table.js';
import { leftOut, listed, shown, Tally } from '../wording.js';
import { JsonColumns } from './json-columns.js';
import { type Json, JsonObject, JsonReader } from './json-reader.js';

const MAX_REMEMBERED_KEYS = 100;

/** The values at `wanted` paths in the reader's next value, which it passes over. */
async function findMeta(
  reader: JsonReader,
  wanted: readonly string[],
  found: Map<string, Json>,
  above = '',
): Promise<void> {
  if ((await reader.peek()) !== '{') return reader.skip();
  for await (const key of reader.entries()) {
    const path = above + key;
    const inside = wanted.filter((each) => each.startsWith(`${path}.`));
    if (wanted.includes(path)) {
      const value = await reader.value();
      found.set(path, value);
      for (const each of inside) found.set(each, valueAt(value, each.slice(path.length + 1).split('.')));
    } else if (inside.length > 0) {
      await findMeta(reader, inside, found, `${path}.`);
    } else {
      await reader.skip();
    }
  }
}

function valueAt(value: Json, path: readonly string[]): Json {
  return path.reduce<Json>(
    (at, key) => (at instanceof JsonObject ? (at.values[at.keys.indexOf(key)] ?? null) : null),
    value,
  );
}

/** The path to the first array of objects in what looks like a wrapper. */
function wrappedPath(value: Json, depth = 0): string | undefined {
  if (!(value instanceof JsonObject) || depth > 3) return undefined;
  for (const [i, key] of value.keys.entries()) {
    const member = value.values[i] ?? null;
    if (Array.isArray(member) && member[0] instanceof JsonObject) return key;
    const inner = wrappedPath(member, depth + 1);
    if (inner) return `${key}.${inner}`;
  }
  return undefined;
}

class JsonTable {
  readonly #stage: Stage;
  readonly #columns: JsonColumns;
  readonly #skipped = new Tally('line');
  readonly #foundMeta = new Set<string>();
  #meta = new Map<string, Json>();
  #records = 0;
  #wrapped: string | undefined;

  constructor(
    private readonly reader: JsonReader,
    private readonly intake: Intake,
    /** Whether each line is a record, so that a bad one can be left out. */
    private readonly isLines: boolean,
  ) {
    this.#stage = new Stage(intake);
    this.#columns = new JsonColumns(intake);
  }

  /** `scout` runs one value ahead, since what json_meta names may come after the records. */
  async read(scout: JsonReader, areArraysRecords: boolean): Promise<void> {
    const { json_record_path: path, json_meta: wanted = [] } = this.intake.options;
    if ((await this.reader.peek()) === '') throw this.intake.refusal('it is empty.');
    for (let next = await this.reader.peek(); next !== ''; next = await this.reader.peek()) {
      if (wanted.length > 0) {
        const found = new Map<string, Json>();
        await findMeta(scout, wanted, found);
        for (const each of found.keys()) this.#foundMeta.add(each);
        this.#meta = new Map(wanted.map((each) => [each, found.get(each) ?? null]));
      }
      if (path || (next === '[' && !areArraysRecords)) await this.#descend(path ?? '');
      else await this.#line();
    }
  }

  async #record(): Promise<void> {
    await this.reader.peek();
    const { line } = this.reader;
    const record = await this.reader.value();
    this.#wrapped = this.#records++ === 0 ? wrappedPath(record) : undefined;
    this.#stage.add(line, this.#columns.row(record, this.#meta));
    if (this.#stage.isFull) await this.#stage.flush();
  }

  async #line(): Promise<void> {
    const { line } = this.reader;
    try {
      if (this.#records > 0 && !/[[{]/.test(await this.reader.peek()) && this.#columns.hasKeys) {
        throw this.intake.refusal(
          'something that is not a record follows the records. Correct it.',
          `line ${line}`,
        );
      }
      await this.#record();
    } catch (error) {
      if (!(error instanceof FlightcaseError && error.code === 'invalid')) throw error;
      if (this.intake.options.on_error === 'skip' && this.#meta.size === 0 && this.isLines) {
        this.#skipped.add(line);
        return this.reader.skipLine();
      }
      const isOnFirstLine = error instanceof FileRefusal && error.place === `line ${line}`;
      const start = isOnFirstLine ? '' : ` The record starts on line ${line}.`;
      throw new FlightcaseError('invalid', error.message + start);
    }
  }

  /** Reads the records at `path` in the next value. A key may itself hold dots. */
  async #descend(path: string): Promise<void> {
    const { reader } = this;
    const next = await reader.peek();
    if (next === '[') {
      for await (const _ of reader.entries()) await (path ? this.#descend(path) : this.#record());
      this.#wrapped = undefined;
      return;
    }
    if (next === 'n') return reader.skip();
    const { line } = reader;
    const keys: string[] = [];
    let isFound = next === '{' && !path;
    if (isFound) return this.#record();
    for await (const key of next === '{' ? reader.entries() : []) {
      const leadsOn = path === key || path.startsWith(`${key}.`);
      await (leadsOn ? this.#descend(path.slice(key.length + 1)) : reader.skip());
      isFound ||= leadsOn;
      if (keys.length < MAX_REMEMBERED_KEYS) keys.push(key);
    }
    if (isFound) return;
    const cure =
      suggestion(path.split('.')[0] ?? '', keys) ||
      (keys.length ? ` The keys there are ${listed(keys.map(shown))}.` : '');
    const whole = shown(this.intake.options.json_record_path ?? '');
    throw this.intake.refusal(
      `json_record_path ${whole} does not lead to an array of records.${cure}`,
      `line ${line}`,
    );
  }

  async write(): Promise<string | undefined> {
    const { intake } = this;
    const { json_meta = [], json_record_path, columns: declared } = intake.options;
    const absent = json_meta.filter((path) => !this.#foundMeta.has(path));
    if (absent.length > 0)
      intake.note(
        `json_meta names ${listed(absent.map(shown))}, which the file does not have. Read as NULL.`,
      );
    if (this.#wrapped && json_record_path === undefined) {
      intake.note(
        `Read as one row. For a row from each item of ${shown(this.#wrapped)}, set json_record_path to that.`,
      );
    }
    if (this.#skipped.count > 0) intake.note(leftOut(this.#skipped, 'could not be read'));
    const staged = await this.#stage.finish('line');
    const found = this.#columns.finish();
    // Without a record, only the options can tell the columns.
    const stand =
      found.length > 0
        ? []
        : (declared ?? []).map(([name], i): SourceColumn => ({ name, text: stagedCell(i) }));
    const columns = [...found.map(({ source }) => source), ...stand];
    if (columns.length === 0) {
      if (this.#skipped.count > 0) throw intake.refusal('none of its lines is JSON.');
      return undefined;
    }
    const sample = staged.sample.map((row) => found.map(({ index }) => row[index] ?? null));
    return writeTable({ ...staged, sample, columns }, intake);
  }
}

/** Undefined for a file that is sound but has no column, such as `[]`. */
export async function readJson(path: string, intake: Intake, isLines = false): Promise<string | undefined> {
  const text = await asUtf8(path, intake);
  const [reader, scout] = [new JsonReader(text, intake), new JsonReader(text, intake)];
  try {
    const head = (await peek(text, 64 * 1024)).toString();
    const table = new JsonTable(reader, intake, isLines || /^\s*\{.*\}\s*[\r\n]\s*\{/.test(head));
    await table.read(scout, isLines && /^\s*\[\s*[^{\s\]]/.test(head));
    return await table.write();
  } finally {
    await Promise.all([reader.close(), scout.close()]);
  }
}

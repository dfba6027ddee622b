// What the callbacks of one overload share.
import koffi from 'koffi';
import { FlightcaseError, messageOf } from '../../../connectors/error.js';
import { ARRAY, newArray, newSchema, readSchema, releaseSchema } from '../../arrow/c-data.js';
import type { Field } from '../../arrow/field.js';
import { check } from '../error-data.js';
import type { Pointer } from '../library.js';
import { toArrowArray, toArrowSchema } from '../result.js';
import type {
  AggregateBody,
  Batch,
  Caller,
  FunctionDefinition,
  Overload,
  Provider,
  ScalarBody,
} from './definition.js';
import { failureText, withoutSecrets } from './names.js';
import { Results } from './results.js';
import type { Workbench } from './workbench.js';

export class Binding {
  readonly results: Results;
  readonly #schema = newSchema();
  readonly #fields: Field[];
  #scalar: ScalarBody | undefined;
  #aggregate: AggregateBody | undefined;

  constructor(
    readonly bench: Workbench,
    private readonly provider: Provider,
    readonly definition: FunctionDefinition,
    readonly overload: Overload,
  ) {
    const types = bench.typesOf(overload.parameters);
    const names = types.map((_, i) => `${definition.argumentPrefix ?? 'arg_'}${i}`);
    check(toArrowSchema(bench.arrowOptions, types, names, types.length, this.#schema));
    bench.atClose(() => releaseSchema(this.#schema));
    this.#fields = readSchema(this.#schema).children;
    this.results = new Results(bench, withoutSecrets(definition.name), overload.returns);
  }

  scalar(caller: Caller): ScalarBody {
    this.#scalar ??= this.provider.scalar?.(this.overload.detail, caller) ?? this.#missing();
    return this.#scalar;
  }

  aggregate(caller: Caller): AggregateBody {
    this.#aggregate ??= this.provider.aggregate?.(this.overload.detail, caller) ?? this.#missing();
    return this.#aggregate;
  }

  /** A copy of a chunk, so that a body may keep what it moves out of it. The caller releases its array. */
  batchOf(chunk: Pointer, array = newArray()): Batch {
    check(toArrowArray(this.bench.arrowOptions, chunk, array));
    return { rows: Number(array[ARRAY.length]), fields: this.#fields, array, schema: this.#schema };
  }

  /** A C function, of a prototype such as `void (void *)`, that the engine may call until the thread ends. */
  callback<Args extends unknown[]>(
    returns: string,
    takes: string[],
    run: (...args: Args) => unknown,
  ): Pointer {
    const pointer = koffi.register(run, koffi.pointer(koffi.proto(returns, takes)));
    this.bench.atClose(() => koffi.unregister(pointer));
    return pointer;
  }

  /** A callback whose first argument is the engine's `info`, to which `setError` reports what it throws. */
  reporting<Args extends unknown[]>(
    takes: string[],
    setError: (info: Pointer, message: string) => void,
    run: (info: Pointer, ...args: Args) => void,
  ): Pointer {
    return this.callback('void', ['void *', ...takes], (info: Pointer, ...args: Args) => {
      try {
        run(info, ...args);
      } catch (error) {
        setError(
          info,
          failureText(error instanceof FlightcaseError ? error.code : 'internal', messageOf(error)),
        );
      }
    });
  }

  #missing(): never {
    throw new TypeError(`The provider of ${this.definition.name} has no ${this.definition.kind} functions.`);
  }
}

// A plug-in's functions, on their thread. A library is called right here. Any other plug-in is reached by way of
// the main thread, and what it sends is checked before the engine sees it.
import { FlightcaseError, messageOf } from '../../../connectors/error.js';
import {
  aggregateOf,
  type Input,
  type Output,
  scalarOf,
} from '../../../connectors/runtimes/ffi/functions.js';
import { Library } from '../../../connectors/runtimes/ffi/library.js';
import type { Signature } from '../../../connectors/runtimes/subprocess/replies.js';
import { ARRAY, newArray, newSchema, SCHEMA } from '../../arrow/c-data.js';
import { loadZstd } from '../../arrow/zstd.js';
import type { Ask, Batch, Caller, Column, Provider } from '../../engine/functions/definition.js';
import { argumentStream, resultColumn } from './frames.js';
import type { OpenedPlugin, PluginQuestion } from './questions.js';

type Bodies = Required<Provider<Signature>>;

export default async function provider(ask: Ask): Promise<Bodies> {
  await loadZstd();
  let bodies: Bodies | undefined;
  const open = (caller: Caller): Bodies => {
    const opened = ask({ method: 'open' } satisfies PluginQuestion, caller) as OpenedPlugin;
    bodies ??=
      'library' in opened
        ? inLibrary(new Library(opened.library.name, opened.library.path))
        : elsewhere(ask, opened);
    return bodies;
  };
  return {
    scalar: (signature, caller) => open(caller).scalar(signature, caller),
    aggregate: (signature, caller) => open(caller).aggregate(signature, caller),
  };
}

function inLibrary(library: Library): Bodies {
  const inputOf = ({ array, schema, fields }: Batch): Input => [
    array[ARRAY.children] ?? 0n,
    schema[SCHEMA.children] ?? 0n,
    fields.length,
  ];
  function* inputsOf(batches: Iterable<Batch>): Generator<Input> {
    for (const batch of batches) yield inputOf(batch);
  }
  // Each result is released before the next call, so one pair of structs serves them all.
  const column = { array: newArray(), schema: newSchema() };
  const filled = (fill: (output: Output) => void): Column => {
    fill([column.array.fill(0n), column.schema.fill(0n)]);
    return column;
  };
  return {
    scalar(signature) {
      const call = scalarOf(library, signature);
      return (batch) => filled((output) => call(inputOf(batch), output));
    },
    aggregate(signature) {
      const call = aggregateOf(library, signature);
      return (batches) => filled((output) => call(inputsOf(batches), output));
    },
  };
}

function elsewhere(ask: Ask, { name, maxMessageBytes }: Exclude<OpenedPlugin, { library: unknown }>): Bodies {
  const result = (question: Extract<PluginQuestion, { signature: unknown }>, caller: Caller): Column => {
    const stream = ask(question, caller) as Uint8Array;
    try {
      return resultColumn(stream, maxMessageBytes);
    } catch (error) {
      const what = `sent a result from ${question.signature.name} that cannot be used`;
      throw new FlightcaseError('invalid', `The plug-in ${name} ${what}. ${messageOf(error)}`);
    }
  };
  return {
    scalar: (signature) => (batch, caller) =>
      result({ method: 'invoke', signature, args: argumentStream(batch) }, caller),
    aggregate: (signature) => (batches, caller) => {
      let isFirst = true;
      for (const batch of batches) {
        ask(
          { method: 'accumulate', signature, args: argumentStream(batch), isFirst } satisfies PluginQuestion,
          caller,
        );
        isFirst = false;
      }
      return result({ method: 'evaluate', signature, isFirst }, caller);
    },
  };
}

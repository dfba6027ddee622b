import { tokenizerOf, tokenizerText } from '../../../search/tokenizers.js';
import type { IndexKind, IndexOf } from '../kind.js';

export const TEXT_KIND: IndexKind<IndexOf<'text'>> = {
  define: (_, options) => ({ kind: 'text', tokenizer: tokenizerOf(options) }),

  canHold: ({ type }) => type === 'VARCHAR' || type === 'VARCHAR[]',

  refusal(name, { type }) {
    const cure = `A query can compare it without an index, as in ${name}:[1 TO 5]. For its words, CAST it to VARCHAR`;
    return `${name} is ${type}, and not text. ${cure}.`;
  },

  shownTokenizer: ({ tokenizer }) => tokenizerText(tokenizer),

  buildSegment: async (writer, { tokenizer }, block, columns) =>
    (await import('./build.js')).buildTextSegment(writer, tokenizer, block, columns),
};

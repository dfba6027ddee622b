// Tells what a file is. Its content type and then its extension are believed, unless its first bytes
// show them to be wrong.

import { formatOfName } from './file-names.js';
import { CSV, FILE_FORMATS, type FileFormat, formatNamed, JSON_DOCUMENT } from './formats.js';
import type { Intake } from './intake.js';
import { PACKINGS, type Packing } from './packing/packings.js';
import { evidentEncoding } from './text/encoding.js';
import { shown } from './wording.js';

export interface Labels {
  /** A path or a URL. */
  name: string;
  contentType?: string;
}

/** Kinds of file that are not read, by their first bytes in hexadecimal, and what to say of each. */
const UNREADABLE: readonly [RegExp, string][] = [
  [/^d0cf11e0/, 'an old .xls workbook, or one with a password. Save it as .xlsx without a password.'],
  [/^255044462d/, 'a PDF document. Get the data as CSV or another format for tables.'],
  [
    /^(425a683.314159|fd377a585a00|377abcaf271c|526172211a07|04224d18|.{514}7573746172)/,
    'packed in another way than .gz, .zst or .zip. Unpack it first.',
  ],
  [/^53514c69746520666f726d6174/, 'a SQLite database. Export a table of it as CSV.'],
  [/^46454131(..)*?00/, 'in the first version of Feather. Write it again with a newer pyarrow.'],
];

const MARKUP =
  /^\s*<(!doctype|!--|\?xml|(html|head|body|title|meta|script|table|div|center|h1|p|br|error)[\s/]*(>(?![,;\t])|\w+=))/i;
const JSON_START = /^\s*(\{\s*("[^"]*"\s*:|\}\s*$)|\[\s*(\{\s*["}]|\]\s*$))/;
const ARRAY_START = /^\s*\[\s*([\d"[-]|true|false|null)/;

function claimedFormat({ name, contentType = '' }: Labels): FileFormat | undefined {
  const type = contentType.replace(/;.*/s, '').trim().toLowerCase();
  return FILE_FORMATS.find((format) => format.contentType.test(type)) ?? formatOfName(name);
}

/** `head` is the start of the file. A workbook comes out as `zip`, and is recognized once the archive is open. */
export function detect(head: Buffer, labels: Labels, intake: Intake): FileFormat | Packing {
  if (head.length === 0) throw intake.refusal('it is empty.');
  const { encoding } = intake.options;
  const format = formatNamed(intake.options.format);
  const claimed = format ?? claimedFormat(labels);
  const hex = head.toString('hex', 0, 300);
  const first = hex.slice(0, 20);
  const packing = PACKINGS.find(({ signature }) => signature.test(first));
  if (packing) return packing.name;
  const signed = FILE_FORMATS.find(({ signature }) => signature?.test(first));
  if (signed && format && format !== signed)
    throw intake.refusal(`it is ${signed.name}, not ${format.name}. Change or leave out the option format.`);
  if (signed) return signed;
  const unreadable = UNREADABLE.find(([pattern]) => pattern.test(hex))?.[1];
  if (unreadable) throw intake.refusal(`it is ${unreadable}`, undefined, 'unsupported');

  // Without its zeros, the ASCII in any encoding reads alike.
  const text = head.toString('latin1').replace(/^(\xef\xbb\xbf|\0*(\xff\xfe|\xfe\xff))|\0/g, '');
  if (MARKUP.test(text)) {
    const title = /<(?:title|h1|message)[^>]*>\s*([^<]+?)\s*</i.exec(text)?.[1];
    const page = `it is an HTML or XML page${title ? ` that says ${shown(title)}` : ''}, not a table.`;
    throw intake.refusal(`${page} If it was downloaded, check the address and the login.`, 'line 1');
  }
  if (claimed?.family === 'binary') return claimed;
  const controls = head.filter((byte) => byte < 9 && byte !== 1).length;
  if (controls > head.length / 100 + 2 && !encoding && !evidentEncoding(head) && !format) {
    throw intake.refusal(
      'it is neither text nor a format that can be read. If it is text, set format and encoding.',
    );
  }
  if (!format && JSON_START.test(text) && claimed?.family === 'delimited') {
    const start = shown(text.trim());
    throw intake.refusal(
      `it is JSON rather than ${claimed.name}, and starts ${start}. If that is the data, set format = 'json'.`,
      'line 1',
    );
  }
  const named = formatOfName(labels.name);
  if (!format && claimed?.family === 'json' && named?.family === 'delimited' && !/^\s*[[{]/.test(text)) {
    throw intake.refusal(
      `it is served as JSON, but starts ${shown(text.trim())}. If that is the data, set format = '${named.name}'.`,
      'line 1',
    );
  }
  return claimed ?? (JSON_START.test(text) || ARRAY_START.test(text) ? JSON_DOCUMENT : CSV);
}

// What a file's name tells of its content.
import { isUrl } from '../../connectors/schemes.js';
import { FILE_FORMATS, type FileFormat } from './formats.js';
import { PACKINGS } from './packing/packings.js';

const PACKED = PACKINGS.flatMap(({ extensions }) => extensions);
/** These name a file and no format. Its bytes then tell what it is, or the refusal tells how to unpack it. */
const UNTELLING = ['txt', 'tar', 'tgz'];
const ALL = [...FILE_FORMATS.flatMap(({ extensions }) => extensions), ...PACKED, ...UNTELLING];

export const PACKING_EXTENSION = new RegExp(`\\.(${PACKED.join('|')})$`, 'i');

/** The extensions that end the name of a data file, such as `.csv.gz`. */
export const DATA_EXTENSIONS = new RegExp(`(\\.(${ALL.join('|')}))+$`, 'i');

/** The name of what a packed file holds: without the packing's extension, and without a URL's query or fragment. */
export function unpackedName(name: string): string {
  return (isUrl(name) ? name.replace(/[?#].*/s, '') : name).replace(PACKING_EXTENSION, '');
}

export function formatOfName(name: string): FileFormat | undefined {
  const folded = unpackedName(name).toLowerCase();
  return FILE_FORMATS.find(({ extensions }) => extensions.some((end) => folded.endsWith(`.${end}`)));
}

// The runtimes that need more than Node are in test/interop/plugins.
import { chmodSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { ENTRIES, PLUGIN } from '../../functions/support.js';
import { folder } from '../../support/folder.js';
import { runtimeConformance } from './place.js';

const standIn = folder({ docker: `#!/bin/sh\n[ "$1" = run ] && exec '${process.execPath}' '${PLUGIN}'\n` });
chmodSync(join(standIn, 'docker'), 0o755);
process.env.PATH = standIn + delimiter + process.env.PATH;

for (const entry of [...Object.values(ENTRIES), 'docker::acme/ids']) await runtimeConformance(entry);

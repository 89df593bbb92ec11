// Fills in package.json for every key of its `exports`.
import {writeFileSync} from 'node:fs';
import path from 'node:path';
import {entryFields, manifest, root} from './entries.js';

writeFileSync(path.join(root, 'package.json'), `${JSON.stringify({...manifest, ...entryFields}, undefined, '\t')}\n`);

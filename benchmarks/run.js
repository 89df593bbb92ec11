// `npm run bench` runs every suite, and `npm run bench -- speed growth` just those named.
import {machine} from './harness.js';

const suites = [
	'speed',
	'growth',
	'memory',
	'queue',
	'loops',
	'pacing',
	'operating',
	'sql',
	'types',
	'inspector',
	'loading',
];
const chosen = process.argv.length > 2 ? process.argv.slice(2) : suites;
const unknown = chosen.find(name => !suites.includes(name));
if (unknown !== undefined) {
	throw new TypeError(`Expected a suite to be one of ${suites.join(', ')}, got "${unknown}"`);
}

console.log(machine());
for (const name of chosen) {
	const {default: suite} = await import(`./${name}/index.js`);
	await suite();
}

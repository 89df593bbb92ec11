import {existsSync} from 'node:fs';
import {needs} from '../../tests/helpers/stores.js';
import {printTable} from '../harness.js';
import {startPlaces} from './places.js';
import {rows} from './rows.js';

const chosen = process.env.BENCH_ROWS?.split(',') ?? Object.keys(rows);
const unknown = chosen.find(name => !Object.hasOwn(rows, name));
if (unknown !== undefined) {
	throw new TypeError(`Expected BENCH_ROWS to list some of ${Object.keys(rows).join(', ')}, got "${unknown}"`);
}

function findObstacle() {
	const [major, minor] = process.versions.node.split('.').map(Number);
	if (major < 22 || (major === 22 && minor < 18)) {
		return 'The peers need Node 22.18 or later.';
	}

	if (!existsSync(new URL('peers/node_modules', import.meta.url))) {
		return 'Install the peers with `npm ci --prefix benchmarks/sql/peers`.';
	}

	return needs.postgres.isThere() ? undefined : needs.postgres.advice;
}

export default async function sql() {
	const obstacle = findObstacle();
	if (obstacle !== undefined) {
		console.log(`\nSkipping the SQL benchmarks: ${obstacle}`);
		return;
	}

	const places = await startPlaces();
	try {
		const results = {};
		for (const name of chosen) {
			Object.assign(results, await rows[name](places));
		}

		printTable(
			`PostgreSQL ${places.version} and SQLite ${process.versions.sqlite}: fsync on, 100 in flight`,
			Object.entries(results).map(([Work, Result]) => ({Work, Result})),
		);
	} finally {
		await places.dispose();
	}
}

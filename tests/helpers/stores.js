import {hasRedisServer, howToGetRedis} from '../../examples/services/redis-server.js';
import {findProgram} from '../postgres/servers/programs.js';
import {hasSqliteDriver} from '../sqlite/drivers.js';

/*
`STORES=sqlite,postgres` runs the tests of those stores only, and `STORES=none` or `IN_PROCESS_ONLY=1` those of none.
Tests are skipped where this machine lacks what they need, and fail instead if its variable `REQUIRE_…` is set.
*/

const install = name => `Get it with \`apt-get install ${name}\` or \`brew install ${name}\`.`;

export const needs = {
	redis: {name: 'Redis', isThere: hasRedisServer, advice: howToGetRedis},
	postgres: {
		name: 'PostgreSQL',
		isThere: () => findProgram('initdb') !== undefined,
		advice: `PostgreSQL is not installed. ${install('postgresql')}`,
	},
	pgbouncer: {
		name: 'PgBouncer',
		store: 'postgres',
		isThere: () => findProgram('pgbouncer') !== undefined,
		advice: `PgBouncer is not installed. ${install('pgbouncer')}`,
	},
	sqlite: {
		name: 'SQLite',
		isThere: hasSqliteDriver,
		advice: 'SQLite has no driver. Use Node 22.13 or later, or run `npm run install:sqlite`.',
	},
};

const chosen = process.env.IN_PROCESS_ONLY ? ['none'] : (process.env.STORES || 'redis,postgres,sqlite').split(',');
const unknown = chosen.find(id => id !== 'none' && !(id in needs));
if (unknown !== undefined) {
	throw new Error(`Expected STORES to list redis, postgres or sqlite, or to be none, got "${unknown}"`);
}

export const isChosen = id => chosen.includes(needs[id].store ?? id);

const answers = new Map();

function decide(id) {
	const {name, store = id, isThere, advice} = needs[id];
	if (!isChosen(id) || (store !== id && !canTest(store))) {
		return false;
	}

	if (isThere()) {
		return true;
	}

	if (process.env[`REQUIRE_${store.toUpperCase()}`]) {
		throw new Error(advice);
	}

	console.log(`Skipping the tests on ${name}: ${advice}`);
	return false;
}

/** Whether to run the tests that need `redis`, `postgres`, `pgbouncer` or `sqlite`. */
export function canTest(id) {
	if (!answers.has(id)) {
		answers.set(id, decide(id));
	}

	return answers.get(id);
}

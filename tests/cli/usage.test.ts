import {existsSync, readdirSync, readFileSync} from 'node:fs';
import test from 'ava';
import {toJsonValue} from 'source/cli/json.js';
import {chooseStore} from 'source/cli/stores.js';
import {waitInWords} from 'source/inspector/words.js';
import {canTest} from '../helpers/stores.js';
import {newFolder, openDatabase} from '../sqlite/drivers.js';
import {chainbus, spawned} from './harness.js';

const {version} = JSON.parse(readFileSync('package.json', 'utf8'));
const withSqlite = canTest('sqlite') ? test : test.skip;

function folderFor(t) {
	const folder = newFolder();
	t.teardown(() => folder.dispose());
	return folder;
}

test('as a process, it prints its version and ends with 0, or says what is wrong and ends with 2', async t => {
	t.deepEqual(await spawned(t, ['--version']).ending, {code: 0, stdout: `${version}\n`, stderr: ''});
	const {code, stdout, stderr} = await spawned(t, ['jobs', '--queue', 'orders']).ending;
	t.deepEqual([code, stdout], [2, '']);
	t.regex(stderr, /^chainbus: Expected --connection or CHAINBUS_CONNECTION to be .*got nothing\n/);
});

test('as a process, it ends quietly when nobody reads its output', async t => {
	const {child, ending} = spawned(t, ['--help']);
	child.stdout.destroy();
	t.like(await ending, {code: 0, stderr: ''});
});

test('--help lists every command with an example, and each command has help of its own', async t => {
	const {code, stdout} = await chainbus(['--help']);
	t.is(code, 0);
	for (const name of ['inspect', 'jobs', 'job', 'retry', 'cancel', 'migrate']) {
		t.regex(stdout, new RegExp(`\n  ${name} [^]*Examples[^]*\n  chainbus ${name} `));
		const own = await chainbus([name, '-h']);
		t.regex(own.stdout, new RegExp(`^chainbus ${name} [^]*Examples`));
		t.deepEqual(await chainbus(['help', name]), own);
	}
});

const misuses = {
	'': /Expected the command to be one of inspect, .*got nothing/,
	jbos: /got "jbos"/,
	'jobs --stauts failed': /Unknown option '--stauts'\n/,
	'jobs --status': /argument missing/,
	'jobs --all': /`chainbus jobs` has no option --all/,
	'jobs extra': /Expected no further argument, got "extra"/,
	'jobs --status broken': /Expected --status to be one of waiting, .*got "broken"/,
	'jobs --limit 0': /Expected --limit to be an integer from 1 to 100000, got "0"/,
	jobs: /Expected --queue to be a queue's name, got nothing/,
	'jobs --queue a --queue b': /Expected --queue to be given once/,
	'jobs --queue a:b': /Expected `queue` to be a non-empty string without a colon/,
	'jobs --queue a --schema b': /Expected --schema to be left out, as it is only for PostgreSQL/,
	'jobs --queue a --connection mysql://db/shop': /Expected the connection to be .*got "mysql:\/\/…"/,
	'migrate --connection db.internal:5432/shop': /got a server's address that is no URL/,
	job: /Expected <event> to be an event's name, got nothing/,
	'cancel order': /Expected <id> to be a job's id, got nothing/,
	'retry order A --all': /Expected no further argument, got "order"/,
	'retry --event order': /Expected --event to be left out without --all/,
	'retry --all --event=': /Expected --event to be an event's name, got ""/,
	'inspect --port 1e3': /Expected --port to be an integer from 0 to 65535, got "1e3"/,
};

for (const [line, message] of Object.entries(misuses)) {
	test(`\`chainbus ${line}\` is refused in words`, async t => {
		const env = {CHAINBUS_CONNECTION: folderFor(t).newFile()};
		const {code, stdout, stderr} = await chainbus(line.split(' ').filter(Boolean), {env});
		t.deepEqual([code, stdout], [2, '']);
		t.regex(stderr, message);
	});
}

test('a password in the wrong place, or in what is no URL, is not repeated', async t => {
	const mistakes = [
		['postgres://ada:hunter2@db/shop'],
		['jobs', 'redis://:hunter2@db'],
		['jobs', '--queue', 'a', '--connection', 'mysql://ada:hunter2@db'],
		['jobs', '--queue', 'a', '--connection', 'ada:hunter2@db/shop'],
		['jobs', '--queue', 'a', '--connection', 'host=db password=hunter2'],
		['jobs', '--queue', 'a', '--connection', 'postgres:/ada:hunter2@db/shop'],
		['migrate', '--connection', 'postgres:/ada:hunter2@db/shop'],
	];
	for (const words of mistakes) {
		const {code, stderr} = await chainbus(words);
		t.not(code, 0);
		t.notRegex(stderr, /hunter2/);
	}
});

withSqlite('a mistyped file is an error, and is not created', async t => {
	const {directory, newFile} = folderFor(t);
	for (const words of [['jobs'], ['inspect'], ['retry', '--all'], ['cancel', 'e', 'A']]) {
		const {code, stderr} = await chainbus([...words, '--queue', 'a', '--connection', newFile()]);
		t.is(code, 3);
		t.regex(stderr, /There is no file/);
	}

	t.deepEqual(readdirSync(directory), []);
});

withSqlite("another program's file is left as it is", async t => {
	const file = folderFor(t).newFile();
	const database = openDatabase(file);
	database.exec('create table notes (body text)');
	database.close();
	const before = readFileSync(file);
	t.regex((await chainbus(['jobs', '--queue', 'a', '--connection', file])).stderr, /has no tables of chainbus/);
	t.deepEqual(readFileSync(file), before);
});

withSqlite('migrate --print gives SQL that makes the tables, and opens no file', async t => {
	const file = folderFor(t).newFile();
	const {stdout} = await chainbus(['migrate', '--print', '--connection', file]);
	t.false(existsSync(file));
	const database = openDatabase(file);
	database.exec(stdout);
	database.close();
	t.regex((await chainbus(['jobs', '--queue', 'a', '--connection', file])).stderr, /SQLite has no queue "a"/);
});

test('all that can travel in a job has a form in JSON', t => {
	const data = {big: 1n, map: new Map([['a', new Set([1])]]), at: new Date(0), bytes: new Uint8Array([7]).buffer};
	const others = {
		url: new URL('https://shop.test/'),
		error: Object.assign(new Error('no', {cause: 5n}), {stack: '', token: 'x'}),
	};
	t.deepEqual(JSON.parse(JSON.stringify(toJsonValue(Object.assign(data, others, {self: data})))), {
		big: '1',
		map: [['a', [1]]],
		at: '1970-01-01T00:00:00.000Z',
		bytes: [7],
		url: 'https://shop.test/',
		error: {name: 'Error', message: 'no', stack: '', cause: '5'},
		self: '[Circular]',
	});
});

test('every kind of wait is put in words', t => {
	const waits = [
		{kind: 'delay', until: 1},
		{kind: 'key'},
		{kind: 'rate', step: 'call', until: 1},
		{kind: 'debounce', until: 1},
		{kind: 'batch', until: 1},
	];
	t.deepEqual(
		waits.map(wait => waitInWords(wait, () => 'noon')),
		[
			'Delayed until noon',
			'Waits for an earlier job with its key',
			'Waits for the rate limit of “call” until noon',
			'Waits for its burst of events to end until noon',
			'Collects events for its batch until noon',
		],
	);
});

test('the store is picked from the connection, without connecting', async t => {
	const connections = {
		Redis: ['redis://cache', 'rediss://cache'],
		PostgreSQL: ['postgres://db/shop', 'postgresql://db/shop'],
		SQLite: ['shop.db', 'file:///data/shop.db', String.raw`C:\data\shop.db`],
	};
	for (const [name, all] of Object.entries(connections)) {
		for (const connection of all) {
			t.like(await chooseStore(connection, {}), {name});
		}
	}
});

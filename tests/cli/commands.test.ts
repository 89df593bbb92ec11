import * as library from 'chainbus';
import {throwing} from '../helpers/index.js';
import {place, storeFront} from '../inspector/store-front.js';
import {day, inEveryRefusal, onEveryServer, onEveryStore, onPostgres, until} from '../suite/harness/index.js';
import {begin, chainbus, placeOf, spawned, urlOf} from './harness.js';

const terminal = {isTTY: true, columns: 90};

async function siteWith(start, define, options?) {
	const site = await start(define, options);
	const address = [...placeOf(site.address), '--queue', 'test'];
	const command = (words, settings?) => chainbus([...words, ...address], settings);
	return {
		...site,
		words: address,
		command,
		json: async words => JSON.parse((await command([...words, '--json'])).stdout),
	};
}

async function shop(start, orders) {
	const bank = {isDown: true};
	const site = await siteWith(start, storeFront(library, bank));
	for (const [id, more] of Object.entries(orders)) {
		await place(site.bus, id, more);
		await site.rest('order:placed', id);
	}

	return {...site, bank};
}

onEveryStore('jobs prints a table on a terminal, tabs for a program, and JSON', async (t, start) => {
	const {command, json} = await shop(start, {A: {}, B: {card: 'empty'}});
	const orders = ['jobs', '--event', 'order:placed', '--status'];
	const lines = (await command([...orders, 'failed'], {terminal})).stdout.split('\n');
	t.regex(lines[0], /^STATUS {2}EVENT {9}ID {2}TIME {18}NOTE$/);
	t.regex(lines[1], /^failed {2}order:placed {2}B {3}\S+Z {2}charge card: RangeError: .*…$/);
	t.is(lines[1].length, terminal.columns);
	t.regex(
		(await command([...orders, 'delayed'])).stdout,
		/^delayed\torder:placed\tA\t\S+\tWaits for the message “packed”\n$/,
	);
	t.like(await json([...orders, 'failed']), {
		jobs: [{id: 'B', error: {name: 'RangeError', message: 'the card was declined'}}],
	});
	t.deepEqual(await command(['jobs', '--event', 'other']), {code: 0, stdout: '', stderr: 'No jobs.\n'});
});

onEveryStore('jobs says when there are more, and goes on from its cursor', async (t, start) => {
	const {command} = await shop(start, {A: {}, B: {}});
	const words = ['jobs', '--status', 'delayed', '--limit', '1'];
	const first = await command(words);
	const second = await command([...words, '--cursor', /--cursor (\S+)/.exec(first.stderr)[1]]);
	t.deepEqual([first, second].map(({stdout}) => stdout.split('\t')[2]).sort(), ['A', 'B']);
	t.is(second.stderr, '');
	t.like(await command([...words, '--cursor', 'odd']), {code: 2});
});

onEveryStore('job shows a timeline, and payloads only with --show-data', async (t, start) => {
	const {command, json, idle} = await shop(start, {A: {card: 'empty', isStuck: true}});
	await idle();
	const words = ['job', 'order:placed', 'A'];
	const {stdout} = await command(words);
	t.regex(stdout, /Status +failed\n[^]*invoice:write: child, completed, invoice:write I-A on test/);
	t.regex(stdout, /charge card: failed after 3 attempts\n +RangeError: the card was declined\n +at .*chargeCard/);
	t.regex(stdout, /write invoice: undone\n +reserve stock: undo failed\n +Error: the warehouse is closed/);
	t.notRegex(stdout + JSON.stringify(await json(words)), /teapot/);
	t.regex((await command([...words, '--show-data'])).stdout, /Input\n[^]*item: 'teapot'/);
	t.regex(
		(await command(['job', 'invoice:write', 'I-A', '--show-data'])).stdout,
		/Parent +order:placed A on test[^]*Result\n {2}\{ total: 60 \}/,
	);
	t.like(await json([...words, '--show-data']), {input: {item: 'teapot'}, timeline: [{kind: 'step'}]});
	t.deepEqual(await command(['job', 'order:placed', 'B']), {
		code: 1,
		stdout: '',
		stderr: 'chainbus: There is no job "B" of "order:placed".\n',
	});
});

onEveryStore("it needs none of the application's classes", async (t, start) => {
	class Money {
		cents = 5;
	}

	const classes = {Money: {class: Money, encode: ({cents}) => cents, decode: () => new Money()}};
	const {producer, command, json} = await siteWith(start, bus => bus.work('pay', {name: 'pay', func() {}}), {
		isWorking: false,
	});
	await producer({classes}).bus.enqueue('pay', {price: new Money()}, {id: 'A'});
	t.like(await json(['job', 'pay', 'A', '--show-data']), {input: {price: {class: 'Money', encoded: 5}}});
	t.like(await command(['cancel', 'pay', 'A']), {code: 0});
});

onEveryStore("a job's control characters never reach the terminal", async (t, start) => {
	const odd = 'a\u001B[2J\u009B\u0007\r\n\t\u202E\u007Fz';
	const {bus, command, json} = await siteWith(start, bus => bus.work(odd, {name: odd, func: throwing(new Error(odd))}));
	await bus.emitSettled(odd, {[odd]: odd}, {id: odd});
	for (const words of [['jobs'], ['jobs', '--json'], ['job', odd, odd, '--show-data'], ['cancel', odd, odd]]) {
		const {stdout, stderr} = await command(words, {terminal: {isTTY: true}});
		t.notRegex((stdout + stderr).replaceAll('\n', ''), /[\p{Cc}\u202E]/u);
		t.true((stdout + stderr).includes(String.raw`a\u001b[2J\u009b\u0007\r\n\t\u202e\u007fz`));
	}

	t.like(await json(['jobs']), {jobs: [{event: odd, id: odd}]});
});

onEveryStore('retry and cancel act on one job, and end with 1 if they cannot', async (t, start) => {
	const {command, json, executor, rest, bank} = await shop(start, {A: {card: 'down'}});
	const job = ['order:placed', 'A'];
	t.regex((await command(['cancel', ...job])).stderr, /has ended/);
	bank.isDown = false;
	t.deepEqual(await json(['retry', ...job]), {event: 'order:placed', id: 'A', retried: true});
	await rest(...job);
	t.like(await command(['retry', ...job]), {
		code: 1,
		stderr: 'chainbus: The job "A" of "order:placed" is delayed, and only a failed job can be retried.\n',
	});
	t.like(await command(['cancel', ...job]), {code: 0});
	await t.throwsAsync(executor.result(...job), {name: 'AbortError'});
	t.regex((await command(['jobs', '--status', 'failed'])).stdout, /^cancelled\t/);
	t.regex((await command(['job', ...job])).stdout, /Status +cancelled[^]*Retried +1 time/);
	for (const action of ['retry', 'cancel']) {
		t.like(await command([action, 'order:placed', 'B']), {code: 1});
	}
});

async function failures(start) {
	const seen = [];
	const work = {name: 'fail', func: id => seen.push(id) && throwing(new Error('no'))()};
	const site = await siteWith(start, bus => ['e', 'other'].map(event => bus.work(event, work, {key: () => 'one'})));
	for (const [event, id] of [
		['e', '1'],
		['e', '2'],
		['other', 'x'],
		['e', '3'],
	]) {
		await site.bus.emitSettled(event, id, {id});
		const {finishedAt} = await site.executor.job(event, id);
		await until(() => Date.now() > finishedAt.getTime());
	}

	await site.bus.enqueue('e', 'cancelled', {id: 'cancelled', delay: day});
	await site.executor.cancel('e', 'cancelled');
	seen.length = 0;
	return {...site, seen};
}

onEveryStore('retry --all retries each failed job once, the oldest first, and no cancelled one', async (t, start) => {
	const {command, json, idle, seen} = await failures(start);
	t.deepEqual(await command(['retry', '--all', '--event', 'e'], {terminal}), {
		code: 0,
		stdout: 'Retried 3 of 3 failed jobs. Left 1 cancelled job alone.\n',
		stderr: '\rRetrying 1 of 3\rRetrying 2 of 3\rRetrying 3 of 3\n',
	});
	await idle();
	t.deepEqual(seen, ['1', '2', '3']);
	t.deepEqual(await json(['retry', '--all']), {failed: 4, retried: 4, changed: 0, cancelled: 1, children: 0});
});

onEveryStore('Ctrl+C ends retry --all, which says how far it got', async (t, start) => {
	const {command} = await failures(start);
	const {code, stdout} = await command(['retry', '--all'], {onOutput: (_, host) => host.emit('SIGINT')});
	t.is(code, 130);
	t.regex(stdout, /^Retried 1 of 4 failed jobs/);
});

onEveryStore('a mistyped queue is an error, and is not created', async (t, start) => {
	const {address} = await shop(start, {A: {}});
	for (const words of [['jobs'], ['cancel', 'e', 'A'], ['retry', '--all'], ['inspect'], ['jobs']]) {
		const {code, stderr} = await chainbus([...words, ...placeOf(address), '--queue', 'tset']);
		t.is(code, 3);
		t.regex(stderr, /has no queue "tset"/);
	}
});

onEveryStore('it shows results for as long as the application keeps them', async (t, start) => {
	const {producer, pass, json} = await siteWith(start, bus => bus.work('e', {name: 'pass', func() {}}), {
		hasClock: true,
	});
	await producer({keep: 2 * day}).bus.emitAsync('e', 0, {id: 'A'});
	await pass(day);
	t.like(await json(['jobs']), {jobs: [{id: 'A', status: 'completed'}]});
});

onEveryStore('as a process, inspect serves the queue on loopback until Ctrl+C', async (t, start) => {
	const {address} = await shop(start, {A: {}});
	const [, connection, ...words] = placeOf(address);
	const {child, written, ending} = spawned(t, ['inspect', '--read-only', '--queue', 'test', ...words], {
		CHAINBUS_CONNECTION: connection,
	});
	await until(() => written.stdout.endsWith('\n') || child.exitCode !== null);
	const url = new URL(written.stdout);
	t.is(url.hostname, '127.0.0.1');
	t.like(await (await fetch(new URL(`queue${url.search}`, url))).json(), {counts: {delayed: 1}});
	t.is((await fetch(new URL('queue', url))).status, 403);
	t.is((await fetch(new URL(`cancel${url.search}&event=order:placed&id=A`, url), {method: 'POST'})).status, 403);
	child.kill('SIGINT');
	t.like(await ending, {code: 0});
});

onEveryStore('inspect on a port that is taken is an error', async (t, start) => {
	const {words, command} = await shop(start, {A: {}});
	const first = begin(['inspect', '--json', ...words]);
	await until(() => first.written.stderr);
	const second = await command(['inspect', '--port', new URL(JSON.parse(first.written.stdout).url).port]);
	t.regex(second.stderr, /cannot listen on --port \d+: .*EADDRINUSE/);
	first.host.emit('SIGTERM');
	t.like(await first.ending, {code: 0});
});

onEveryStore('migrate can be repeated, and --print changes nothing', async (t, start) => {
	const {address, storeId} = await start(() => {}, {isWorking: false});
	const command = (...words) => chainbus([...words, ...placeOf(address)]);
	const hasTables = storeId !== 'redis';
	t.is(/create table/.test(JSON.parse((await command('migrate', '--print', '--json')).stdout).sql), hasTables);
	t.regex(
		(await command('jobs', '--queue', 'test')).stderr,
		hasTables ? /There is no file|is missing\. .*chainbus migrate/ : /no queue/,
	);
	t.like(await command('migrate'), {code: 0});
	t.deepEqual(JSON.parse((await command('migrate', '--json')).stdout), {migrated: hasTables});
	t.regex((await command('jobs', '--queue', 'test')).stderr, /has no queue "test"/);
});

onEveryServer('a store that is silent ends the command with 3, and its password is not printed', async (t, start) => {
	const {address, proxy} = await start(() => {}, {isWorking: false});
	const {connection, silence} = await proxy();
	silence();
	const url = Object.assign(new URL(urlOf(connection)), {password: 'hunter2'});
	const words = ['jobs', ...placeOf({...address, connection: url.href}), '--queue', 'test', '--timeout', '300'];
	const {code, stderr} = await spawned(t, words).ending;
	t.is(code, 3);
	t.regex(stderr, /Redis|PostgreSQL/);
	t.notRegex(stderr, /hunter2/);
});

onPostgres("the connection's password is not printed as part of a job's error", async (t, start) => {
	const {bus, address} = await start(bus =>
		bus.work('e', {name: 'fail', func: url => throwing(new Error(`cannot reach ${url}`))()}),
	);
	const url = new URL(address.connection);
	url.password ||= 'hunter2';
	await bus.emitSettled('e', url.href);
	const {stdout} = await chainbus(['jobs', ...placeOf({...address, connection: url.href}), '--queue', 'test']);
	t.regex(stdout, /cannot reach postgres:\/\/\w+:\*\*\*@/);
});

inEveryRefusal('jobs are listed, and a cancel ends with 3', async (t, start, refusal) => {
	const {command, refuse} = await shop(start, {A: {}});
	await refuse(refusal);
	t.like(await command(['jobs']), {code: 0});
	t.like(await command(['cancel', 'order:placed', 'A', '--timeout', '1000']), {code: 3, stdout: ''});
});

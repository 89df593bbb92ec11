import {execFile} from 'node:child_process';
import {promisify} from 'node:util';
import test from 'ava';

const program = `
import {ChainEventEmitter} from 'chainbus';
const bus = new ChainEventEmitter();
bus.on('order %o', function check(data, event, next) { return next(); });
bus.work('order %o', {name: 'charge', id: 'step-7', retry: 1, func(data, {attempt}) { if (attempt === 1) throw new Error(data.card); }});
await bus.emitAsync('order %o', {card: 'SECRET'});`;

const run = async (DEBUG, ...imports) =>
	(
		await promisify(execFile)(
			process.execPath,
			['--import=tsx', ...imports.map(url => `--import=${url}`), '--input-type=module', '-e', program],
			{
				env: {...process.env, DEBUG},
			},
		)
	).stderr;

test('DEBUG=chainbus:* traces runs, handlers and steps, and never payloads', async t => {
	const trace = await run('chainbus:*');
	for (const line of [
		/event "order %o": start/,
		/handler "check" took/,
		/step "charge" \(step-7\): retry, attempt 1/,
		/event "order %o": completed/,
	]) {
		t.regex(trace, line);
	}

	t.notRegex(trace, /SECRET/);
	t.is(await run(''), '');
});

test('an application can turn the trace on with its own `debug`, and take the output', async t => {
	const setUp = `import debug from 'debug'; debug.enable('chainbus:work'); debug.log = console.log;`;
	const {stdout} = await promisify(execFile)(process.execPath, [
		'--import=tsx',
		'--input-type=module',
		'-e',
		setUp + program,
	]);
	t.regex(stdout, /step "charge" \(step-7\): retry/);
});

/** Answers as Deno does when it may read only these variables. */
const asDenoWith = granted =>
	`data:text/javascript,globalThis.Deno = {permissions: {querySync: ({variable}) => ({state: ${JSON.stringify(granted)}.includes(variable) ? 'granted' : 'prompt'})}}`.replaceAll(
		'?',
		'%3F',
	);

test('where only DEBUG may be read, the trace still follows its names and exclusions', async t => {
	const trace = await run('express:*, chainbus:*,-chainbus:bus', asDenoWith(['DEBUG']));
	t.regex(trace, /^chainbus:work .*step "charge" \(step-7\): retry, attempt 1/m);
	t.notRegex(trace, /chainbus:bus|SECRET/);
});

test('where DEBUG may not be read, nothing is traced', async t => {
	t.is(await run('chainbus:*', asDenoWith([])), '');
});

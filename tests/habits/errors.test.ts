import {mkdtempSync, rmSync} from 'node:fs';
import {tmpdir} from 'node:os';
import path from 'node:path';
import {pathToFileURL} from 'node:url';
import test from 'ava';
import * as chainbus from 'chainbus';
import {build} from 'esbuild';
import {fakeClock, flush, never, rejection, setup, throwing} from '../helpers/index.js';

const {Executor, NoRetryError, originOf, parallel, TimeoutError} = chainbus;
const failing = (name, more) => ({name, func: () => Promise.reject(new Error(name)), ...more});

test('originOf leads from an error to its event, its step and its run, without changing it', async t => {
	const {bus} = setup();
	const frozen = Object.freeze(new Error('frozen'));
	bus.work('e', parallel('both', [{name: 'charge', func: async () => throwing(frozen)()}]));
	const {error, run} = await bus.emitSettled('e');
	t.is(error, frozen);
	t.deepEqual(originOf(error), {event: 'e', source: 'charge', runId: run.id, replaced: undefined});
	t.like(originOf(await rejection(new Executor().submit(failing('alone')))), {event: undefined, source: 'alone'});
	t.deepEqual(
		[originOf(new Error('never thrown')), originOf('text'), originOf(undefined)],
		[undefined, undefined, undefined],
	);
});

test('an error keeps its origin on the way up from a child, and gets a new one in another run', async t => {
	const {bus} = setup();
	const shared = new Error('shared');
	bus.listen(['child', 'other'], throwing(shared), {id: 'thrower'});
	bus.on('parent', (data, event, next, run) => run.emitAsync('child'));
	t.like(originOf(await rejection(bus.emitAsync('parent'))), {event: 'child', source: 'thrower'});
	t.like(originOf(await rejection(bus.emitAsync('other'))), {event: 'other'});
});

test('originOf gives the error that one took the place of', async t => {
	const replacing = {
		handler: bus => bus.onError('e', () => undefined.bug, {id: 'replacer'}),
		catch: bus => bus.on('e', (data, event, next) => next().catch(() => undefined.bug), {id: 'replacer'}),
	};
	for (const register of Object.values(replacing)) {
		const {bus} = setup();
		register(bus);
		bus.work('e', failing('first'));
		const {source, replaced} = originOf(await rejection(bus.emitAsync('e')));
		t.deepEqual([source, replaced.message, originOf(replaced).source], ['replacer', 'first', 'first']);
	}

	t.like(originOf(await rejection(new Executor().submit(failing('first', {error: failing('fallback')})))), {
		source: 'fallback',
		replaced: {message: 'first'},
	});
});

test('a timeout names what was running, and several failures name their sources', async t => {
	const {bus} = setup();
	bus.on('*', async (data, event, next) => next(), {id: 'upstream'});
	bus.on('handler', never, {id: 'auth'});
	bus.listen('listener', () => {});
	bus.listen('listener', never, {id: 'mail'});
	bus.work('step', [
		{name: 'reserve', func() {}},
		{name: 'charge', func: never},
	]);
	for (const [event, running] of [
		['handler', 'auth'],
		['listener', 'mail'],
		['step', 'charge'],
	]) {
		await t.throwsAsync(bus.emitAsync(event, 1, {timeout: 5}), {
			instanceOf: TimeoutError,
			message: `Event "${event}" timed out after 5 ms, in ${event} "${running}"`,
		});
	}

	bus.listen('two', throwing(1), {id: 'mail'});
	bus.listen('two', throwing(2), {id: 'crm'});
	await t.throwsAsync(bus.emitAsync('two'), {message: '2 listeners failed: "mail", "crm"'});
});

test.serial('timeout: Infinity switches off a default, and sets no timer', async t => {
	const clock = fakeClock(t);
	const {bus} = setup({executor: new Executor({timeout: 10})});
	bus.on('e', (data, event, next) => flush().then(next), {timeout: Infinity});
	bus.work('e', {name: 'slow', timeout: Infinity, func: async () => (await flush()) ?? clock.countTimers()});
	t.is(await bus.emitAsync('e', 1, {timeout: Infinity}), 0);
});

test('a retryDelay that gives a negative number means no wait', async t => {
	t.is(
		await new Executor().submit({
			name: 'a',
			retry: 1,
			retryDelay: () => -5,
			func: (input, {attempt}) => (attempt === 1 ? Promise.reject(new Error('busy')) : attempt),
		}),
		2,
	);
});

test('errors of another copy of the package are recognised, and subclasses stay apart', async t => {
	const directory = mkdtempSync(path.join(tmpdir(), 'chainbus-copy-'));
	t.teardown(() => rmSync(directory, {recursive: true}));
	const outfile = path.join(directory, 'copy.mjs');
	await build({entryPoints: ['source/index.ts'], bundle: true, minify: true, format: 'esm', outfile});
	const copy = await import(pathToFileURL(outfile));
	const names = Object.keys(chainbus).filter(name => name.endsWith('Error'));
	for (const name of names) {
		t.deepEqual(
			names.filter(other => new copy[name]('a', name === 'ValidationError' ? [] : 'b') instanceof chainbus[other]),
			[name],
		);
	}

	class Declined extends NoRetryError {}
	t.deepEqual(
		[new Declined(), new NoRetryError(), null, 'text'].map(value => [
			value instanceof Declined,
			value instanceof copy.NoRetryError,
		]),
		[
			[true, true],
			[false, true],
			[false, false],
			[false, false],
		],
	);

	let calls = 0;
	await rejection(
		new Executor().submit({name: 'a', retry: 3, func: () => ++calls && Promise.reject(new copy.NoRetryError())}),
	);
	t.is(calls, 1);
});

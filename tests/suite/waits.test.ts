import {parallel, receive, sleep, TimeoutError} from 'chainbus';
import {gate} from '../helpers/index.js';
import {day, onEveryExecutor, until} from './harness/index.js';
import {failing, siteWith} from './harness/one-event.js';
import {checkCase} from './cases/steps.js';
import {playCase, waitCases} from './cases/waits.js';

for (const title of Object.keys(waitCases())) {
	onEveryExecutor(title, async (t, start) => {
		const lines = [];
		const expected = waitCases(line => void lines.push(line))[title];
		const site = await start(bus => bus.work('e', expected.work), {hasClock: true, concurrency: 1});
		const {bus, pass, rest, warnings} = site;

		// On a store that is a second worker, so that a job may wake on another than it went to sleep on.
		await site.startWorking();
		const outcome = await playCase(t, expected, {bus, event: 'e', lines, pass, rest: () => rest('e', 'id')});
		checkCase(t, expected, outcome, lines);
		t.deepEqual(warnings, []);
	});
}

onEveryExecutor(
	'`retryIf` is asked about the TimeoutError of a receive, and error Work may sleep',
	async (t, start) => {
		const {bus, effects} = await siteWith(start, ({effects}) => ({
			...receive('m', {timeout: 40}),
			retry: 1,
			retryIf: error => effects.push(error instanceof TimeoutError),
			error: [sleep('grace', 20), {name: 'remind', func: () => 'reminded'}],
		}));
		t.is(await bus.emitAsync('e', 0), 'reminded');
		t.deepEqual(effects, [true]);
	},
);

onEveryExecutor(
	'a branch that fails after a wake has its siblings undone once, before error Work',
	async (t, start) => {
		const {bus, effects} = await siteWith(start, ({step, undone}) => [
			undone('a'),
			{
				...parallel('both', [
					[undone('x'), receive('never')],
					[undone('y'), sleep('nap', 30), failing('broken')],
				]),
				error: [step('mend'), sleep('again', 30)],
			},
			failing('last'),
		]);
		await t.throwsAsync(bus.emitAsync('e', 1), {message: 'last'});
		t.deepEqual(effects, ['a', 'x', 'y', 'undo y', 'undo x', 'mend', 'undo a']);
	},
);

onEveryExecutor(
	'a task that has failed does not run again when its submission wakes, and is reported once',
	async (t, start) => {
		const {bus, effects, errors} = await siteWith(start, ({step, effects}) => {
			const broken = (name, fields) => ({
				name,
				...fields,
				func() {
					effects.push(name);
					throw new RangeError(name);
				},
			});
			return [
				step('a', {tasks: [broken('task'), broken('detached', {detached: true})]}),
				sleep('one', 30),
				sleep('two', 30),
				step('b'),
			];
		});
		await t.throwsAsync(bus.emitAsync('e', 1), {instanceOf: RangeError, message: 'task'});
		t.deepEqual(effects, ['a', 'task', 'detached', 'b']);
		t.is(errors.length, 1);
	},
);

onEveryExecutor('a child that sleeps wakes in the slot of the parent that waits for it', async (t, start) => {
	const {bus} = await start(
		bus => {
			bus.work('parent', {name: 'parent', func: (input, {emitAsync}) => emitAsync('child', input)});
			bus.work('child', [sleep('nap', 50), {name: 'double', func: input => input * 2}]);
		},
		{concurrency: 1},
	);
	t.is(await bus.emitAsync('parent', 2), 4);
});

onEveryExecutor('the failure of a task is logged if its submission is cancelled while asleep', async (t, start) => {
	const {bus, rest, idle, errors} = await siteWith(start, ({step}) => [
		step('a', {tasks: [failing('task'), {...failing('detached'), detached: true}]}),
		receive('m'),
	]);
	await bus.enqueue('e', 1, {id: 'A'});
	await rest('e', 'A');
	await bus.cancel('e', 'A');
	await idle();
	t.deepEqual(
		errors.map(({error}) => error.message),
		['detached', 'task'],
	);
});

onEveryExecutor(
	'a step that timed out is undone when it ends, although its submission has gone to sleep',
	async (t, start) => {
		const late = gate();
		const {bus, rest, effects} = await siteWith(start, ({undone}) => [
			undone('slow', {timeout: 5, func: () => late.promise, error: undone('fallback')}),
			sleep('nap', day),
		]);
		await bus.enqueue('e', 0, {id: 'x'});
		await until(() => effects.includes('fallback'));
		await rest('e', 'x');
		late.open();
		await until(() => effects.length === 2);
		t.deepEqual(effects, ['fallback', 'undo slow']);
	},
);

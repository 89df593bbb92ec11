import {branch, receive, sequence, sleep} from 'chainbus';
import {day, onEveryExecutor, until} from './harness/index.js';
import {failing, siteWith} from './harness/one-event.js';

const giving = (name, output) => ({name, func: () => output});

onEveryExecutor('branch runs only the chosen branch, and gives its output', async (t, start) => {
	const {bus, effects} = await siteWith(start, ({step}) =>
		branch('pay', async ({by}) => by, {card: [step('charge'), giving('slip', 'charged')], 2: giving('split', 'twice')}),
	);
	t.is(await bus.emitAsync('e', {by: 2}), 'twice');
	t.deepEqual(effects, []);
	t.is(await bus.emitAsync('e', {by: 'card'}), 'charged');
});

onEveryExecutor('branch hands its input on for false or undefined without a branch', async (t, start) => {
	const {bus} = await siteWith(start, () => branch('review', ({big}) => big, {true: giving('ask', 'reviewed')}));
	t.is(await bus.emitAsync('e', {big: true}), 'reviewed');
	t.deepEqual(await bus.emitAsync('e', {big: false}), {big: false});
	t.deepEqual(await bus.emitAsync('e', {}), {});
});

onEveryExecutor('any other unknown choice fails the step, and names the known ones', async (t, start) => {
	const {bus, effects} = await siteWith(start, ({step, undone}) => [
		undone('reserve'),
		branch('pay', choice => choice, {card: step('card'), false: step('free')}),
	]);
	for (const choice of ['cash', 'constructor', true, null, 0]) {
		const {error, source} = await bus.emitSettled('e', choice);
		t.regex(error.message, /`choose\(\)` of step "pay" to be one of "card", "false", got/);
		t.is(source, 'pay');
		t.deepEqual(effects.splice(0), ['reserve', 'undo reserve']);
	}
});

onEveryExecutor('a failure in a branch fails the branch step, and all before it is undone', async (t, start) => {
	const {bus, effects} = await siteWith(start, ({undone}) => [
		undone('before'),
		branch('b', () => true, {true: [undone('inside'), failing('boom')]}),
	]);
	t.like(await bus.emitSettled('e'), {error: {message: 'boom'}, source: 'b'});
	t.deepEqual(effects, ['before', 'inside', 'undo inside', 'undo before']);
});

onEveryExecutor('a failure after a branch undoes the steps of that branch in their turn', async (t, start) => {
	const {bus, effects} = await siteWith(start, ({undone}) => [
		undone('before'),
		branch('b', () => true, {true: [undone('one'), undone('two')]}),
		undone('after'),
		failing('boom'),
	]);
	await bus.emitSettled('e');
	t.deepEqual(effects.slice(4), ['undo after', 'undo two', 'undo one', 'undo before']);
});

onEveryExecutor('the error Work of a branch step runs once the branch is undone', async (t, start) => {
	const {bus, effects} = await siteWith(start, ({undone}) => [
		{
			...branch('b', () => true, {true: [undone('inside'), failing('boom')]}),
			error: {name: 'recover', func: ({error}) => `after ${error.message}`},
		},
		undone('after'),
	]);
	t.is(await bus.emitAsync('e'), 'after boom');
	t.deepEqual(effects, ['inside', 'undo inside', 'after']);
});

onEveryExecutor('orders that wait in a branch hold no slot, and choose once', async (t, start) => {
	const {bus, rest, effects} = await siteWith(start, ({effects}) =>
		branch('review', id => effects.push(`choose ${id}`) > 0, {
			true: [receive('verdict'), {name: 'read', func: ({message}) => message}],
		}),
	);
	const results = ['A', 'B'].map(id => bus.emitAsync('e', id, {id}));
	await until(() => effects.length === 2);
	await rest('e', 'B');
	t.is(await bus.emitAsync('echo', 'past'), 'past');
	await bus.send('e', 'B', 'verdict', 'no');
	await bus.send('e', 'A', 'verdict', 'yes');
	t.deepEqual(await Promise.all(results), ['yes', 'no']);
	t.deepEqual(effects, ['choose A', 'choose B']);
});

onEveryExecutor('cancelling Work that sleeps in a branch undoes it, and frees its id and its key', async (t, start) => {
	const effects = [];
	const reserve = {name: 'reserve', func: n => void effects.push(`reserve ${n}`), undo: n => effects.push(`undo ${n}`)};
	const {bus, rest, idle} = await start(bus =>
		bus.work(
			'e',
			branch('b', n => n === 1, {true: [reserve, sleep('nap', day)], false: reserve}),
			{key: () => 'k'},
		),
	);
	await bus.enqueue('e', 1, {id: 'A'});
	await rest('e', 'A');
	t.true(await bus.cancel('e', 'A'));
	await bus.enqueue('e', 2, {id: 'A'});
	await until(() => effects.length === 3);
	await idle();
	t.deepEqual(effects, ['reserve 1', 'undo 1', 'reserve 2']);
});

onEveryExecutor('complete() in a branch ends only that branch', async (t, start) => {
	const {bus, effects} = await siteWith(start, ({step}) => [
		branch('b', () => true, {true: [{name: 'early', func: (input, {complete}) => complete('early')}, step('skipped')]}),
		step('after'),
	]);
	t.is(await bus.emitAsync('e'), 'early');
	t.deepEqual(effects, ['after']);
});

onEveryExecutor('a sequence inside a sequence runs and is undone as its steps would be', async (t, start) => {
	const {bus, effects} = await siteWith(start, ({undone}) => {
		const inner = sequence().step(undone('one')).step(sleep('nap', 1)).step(undone('two'));
		return sequence().step(undone('before')).step(inner).step(inner).step(failing('boom'));
	});
	await bus.emitSettled('e');
	t.is(effects.join(), 'before,one,two,one,two,undo two,undo one,undo two,undo one,undo before');
});

import test from 'ava';
import {branch, Executor, forEach, receive, repeat, sequence} from 'chainbus';
import {setup} from '../helpers/index.js';

const step = name => ({name, func: input => input});
const yes = () => true;

for (const [call, message] of [
	[() => branch('', yes, {true: step('a')}), /`name`/],
	[() => branch('pick', 'a', {a: step('a')}), /`choose` of step "pick" to be a function, got "a"/],
	[() => branch('pick', yes, {}), /`branches` of step "pick"/],
	[() => branch('pick', yes, [step('a')]), /`branches` of step "pick"/],
	[() => branch('pick', yes, {true: {name: 'a'}}), /`func` of step "a"/],
	[() => forEach('each', [1], step('a')), /`items` of step "each" to be a function/],
	[() => forEach('each', yes), /`work` of step "each"/],
	[() => forEach('each', yes, step('a'), {concurrency: 0}), /`concurrency` of step "each".*got 0/],
	[() => forEach('each', yes, step('a'), {limit: 3}), /limit/],
	[() => repeat('again', step('a')), /`options` of step "again"/],
	[() => repeat('again', step('a'), {}), /`until` of step "again" to be a function/],
	[() => repeat('again', step('a'), {until: yes, delay: '1s'}), /`delay` of step "again".*got "1s"/],
	[() => repeat('again', step('a'), {until: yes, max: 1.5}), /`max` of step "again".*got 1.5/],
]) {
	test(`a bad argument is named: ${call}`, t => {
		t.throws(call, {instanceOf: TypeError, message});
	});
}

test('a `delay` that gives no number is named', async t => {
	const work = repeat('again', step('a'), {until: () => false, delay: () => Number.NaN});
	await t.throwsAsync(new Executor().submit(work), {message: /`delay\(\)` of step "again".*got NaN/});
});

test('an async `delay` is refused, and its rejection is not left unhandled', async t => {
	const work = repeat('again', step('a'), {until: () => false, delay: () => Promise.reject(new Error('late'))});
	await t.throwsAsync(new Executor().submit(work), {message: /`delay\(\)` of step "again".*not a promise/});
});

test('a sequence takes another as a step', async t => {
	const double = sequence().step('double', n => n * 2);
	const work = sequence()
		.step(double)
		.step('add', n => n + 1)
		.step(double);
	t.is(await new Executor().submit(work, 1), 6);
});

test('a message that the Work never receives gets one warning, and one that nested Work receives gets none', async t => {
	const {bus, warnings} = setup();
	bus.work('order', branch('pick', yes, {true: receive('payment')}));
	await bus.enqueue('order', undefined, {id: 'A'});
	for (const name of ['paymnet', 'paymnet', 'payment']) {
		await bus.send('order', 'A', name, 1);
	}

	t.is(warnings.length, 1);
	t.regex(
		warnings[0],
		/message "paymnet" was sent to event "order", whose Work never receives it. It receives "payment"/,
	);
});

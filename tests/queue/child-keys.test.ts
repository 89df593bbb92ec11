import test from 'ava';
import {ChildKeys} from 'source/queue/worker/child-keys.js';

const keyOf = (data, options?) => new ChildKeys().keyFor('job/0', 'child', data, options);

const samples = () => [
	1,
	'1',
	() => 1,
	/a/,
	/a/g,
	new Date(1),
	new Error('a'),
	new Error('b'),
	new Uint8Array([1]),
	new Uint8Array([2]).buffer,
	new Map([['a', 1]]),
	new URL('https://example.com'),
	{a: 1},
];

test('children with other data have other keys, which are the same on the next worker', t => {
	const keys = samples().map(data => keyOf(data));
	t.is(new Set(keys).size, keys.length);
	t.deepEqual(
		samples().map(data => keyOf(data)),
		keys,
	);
});

test('a key depends neither on the order of properties, nor on the data of a child that has an id', t => {
	t.is(keyOf({a: 1, b: 2}), keyOf({b: 2, a: 1}));
	t.is(keyOf(1, {id: 'A'}), keyOf(2, {id: 'A'}));
	t.not(keyOf(1, {id: 'A'}), keyOf(1, {id: 'B'}));
});

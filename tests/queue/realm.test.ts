import {runInNewContext} from 'node:vm';
import test from 'ava';
import {bringIntoRealm} from 'source/queue/format/realm.js';

test('every object in a value of another realm gets our class of its name', t => {
	const value = runInNewContext(`{
		const value = {map: new Map([[new Date(1), [/a/]]]), set: new Set([new Uint8Array([7])]), count: 1};
		value.self = value;
		value;
	}`);
	t.false(value.map instanceof Map);

	bringIntoRealm(value);
	const [[date, list]] = value.map;
	const [bytes] = value.set;
	t.deepEqual(
		[value, value.map, date, list, list[0], value.set, bytes].map(part => part.constructor),
		[Object, Map, Date, Array, RegExp, Set, Uint8Array],
	);
	t.deepEqual([date.getTime(), bytes[0], value.count], [1, 7, 1]);
});

test('an instance of a class that our realm lacks keeps its class', t => {
	const value = runInNewContext('[new (class Money {})()]');
	bringIntoRealm(value);
	t.is(value[0].constructor.name, 'Money');
});

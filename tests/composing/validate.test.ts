import test from 'ava';
import {validate, ValidationError} from 'chainbus';
import * as v from 'valibot';
import {z} from 'zod';
import {setup} from '../helpers/index.js';

const isFree = async name => name !== 'taken';
const schemas = {
	zod: z.object({name: z.string().trim().min(6), items: z.array(z.number())}),
	'async zod': z.object({name: z.string().trim().refine(isFree), items: z.array(z.number())}),
	valibot: v.object({name: v.pipe(v.string(), v.trim(), v.minLength(6)), items: v.array(v.number())}),
	'async valibot': v.objectAsync({
		name: v.pipeAsync(v.string(), v.trim(), v.checkAsync(isFree)),
		items: v.array(v.number()),
	}),
};

for (const [library, schema] of Object.entries(schemas)) {
	test(`${library}: hands on the parsed data, or fails with the issues`, async t => {
		const {bus, calls} = setup();
		bus.on('e', validate(schema));
		bus.listen('e', data => calls.push(data));
		await bus.emitAsync('e', {name: ' Ada Lovelace ', items: [1], extra: true});
		const {error, source} = await bus.emitSettled('e', {name: 'taken', items: [1, 'two']});
		t.true(error instanceof ValidationError);
		t.like({source, event: error.event, count: error.issues.length}, {source: 'validate', event: 'e', count: 2});
		t.regex(error.message, /^Invalid data for event "e": .*items\.1: /);
		await t.throwsAsync(bus.emitAsync('e', 5), {message: /^Invalid data for event "e": Invalid/});
		t.deepEqual(calls, [{name: 'Ada Lovelace', items: [1]}]);
	});
}

test('a synchronous schema keeps emit synchronous, and anything but a schema is refused', t => {
	const {bus, calls, note} = setup();
	bus.on('e', validate(z.number()));
	bus.listen('e', note('heard'));
	bus.emit('e', 1);
	t.deepEqual(calls, ['heard']);
	t.throws(() => validate(), {message: /`schema` to be a Standard Schema/});
});

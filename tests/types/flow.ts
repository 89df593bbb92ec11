import {sequence} from 'chainbus';
import {
	asInstanceOf,
	asTypeOf,
	Chain,
	createStream,
	deepCopy,
	filter,
	ifRight,
	map,
	pipeline,
	stop,
	syncChain,
	tap,
	which,
} from 'chainbus/flow';
import {expectTypeOf} from 'expect-type';

declare const mixed: string | number | Date;

expectTypeOf(
	createStream(1)
		.chain(
			map(value => String(value)),
			tap(text => text.length),
			ifRight(
				text => text === '',
				() => 1,
			),
			map(text => [text]),
		)
		.execute(),
).toEqualTypeOf<string[]>();
expectTypeOf(
	createStream(1)
		.chain(
			filter(value => value > 0),
			map(value => value + 1),
		)
		.execute(),
).toEqualTypeOf<number | undefined>();
expectTypeOf(
	createStream(mixed)
		.chain(
			asTypeOf('string'),
			map(text => text.length),
		)
		.execute(),
).toEqualTypeOf<number | undefined>();
expectTypeOf(
	createStream(mixed)
		.chain(
			asInstanceOf(Date),
			map(date => date.getTime()),
		)
		.execute(),
).toEqualTypeOf<number | undefined>();
expectTypeOf(
	createStream(mixed)
		.chain(filter(value => typeof value === 'number'))
		.execute(),
).toEqualTypeOf<number | undefined>();
expectTypeOf(
	createStream(1)
		.chain(
			which(
				value => value > 0,
				value => [value],
				stop(),
			),
		)
		.execute(),
).toEqualTypeOf<number[] | undefined>();
expectTypeOf(
	createStream(1)
		.batch(
			map(value => value > 0),
			map(value => String(value)),
		)
		.execute(),
).toEqualTypeOf<[boolean, string]>();
expectTypeOf(
	createStream(1)
		.asyncChain(
			map(async value => String(value)),
			map(text => text.length),
		)
		.execute(() => {}),
).toEqualTypeOf<Promise<number | undefined>>();
// prettier-ignore
// @ts-expect-error The step does not fit the previous result. Compilers differ in which part of the call they blame.
createStream(1).chain(map(value => String(value)), (value: number) => value);

const tidy = pipeline(
	map((text: string) => text.trim()),
	map(async text => text.length),
);
sequence<string>()
	.step('tidy', tidy)
	.step('next', length => expectTypeOf(length).toBeNumber());

expectTypeOf(deepCopy({at: new Date(), list: [{method() {}, size: 1}]})).toEqualTypeOf<{
	at: Date;
	list: Array<{size: number}>;
}>();
expectTypeOf(
	syncChain(1)
		.then(value => syncChain(String(value)))
		.catch(() => null)
		.eject(),
).toEqualTypeOf<string | null>();
new Chain({step: 1}).add((previous, {ctx}) => expectTypeOf(ctx).toEqualTypeOf<{step: number}>());

import {type BatchOptions, ChainEventEmitter, channel, Executor, sequence, type SubscribeOptions} from 'chainbus';
import {expectTypeOf} from 'expect-type';

type Comment = {post: string; text: string};
const bus = new ChainEventEmitter<{comment: Comment; 'cache:clear': string}>();

bus.subscribe(
	'comment',
	{name: 'digest', func: events => expectTypeOf(events[0]!.data).toEqualTypeOf<Comment>()},
	{batch: {size: 10, wait: 5000}, key: ({data}) => data.post, perKey: 2},
);
bus.subscribe(
	'comment',
	{name: 'index', func: ({data}) => expectTypeOf(data).toEqualTypeOf<Comment>()},
	{debounce: {wait: 1, maxWait: 2}},
);
bus.subscribe(
	'comment',
	{name: 'alerts', func: failures => expectTypeOf(failures[0]!.id).toBeString()},
	{on: 'failure', batch: {size: 10, wait: 1}},
);

declare const plain: SubscribeOptions;
declare const batched: SubscribeOptions<unknown, 'success', BatchOptions>;
bus.subscribe('comment', {name: 'a', func: ({data}) => data.text}, plain);
bus.subscribe('comment', {name: 'b', func: events => events.length}, batched);

const one = {name: 'one', func: ({data}: {data: Comment}) => data.text};
// @ts-expect-error A batch is an array.
bus.subscribe('comment', one, {batch: {size: 10, wait: 1}});
// @ts-expect-error A batch needs its `wait`.
bus.subscribe('comment', {name: 'c', func() {}}, {batch: {size: 10}});

bus.work(
	'comment',
	{name: 'post', rate: {key: ({post}) => post, intervalCap: 1, interval: 1}, func() {}},
	{key: ({post}) => post, perKey: 3},
);
sequence<Comment>().step('post', ({text}) => text, {
	rate: {key: input => expectTypeOf(input).toEqualTypeOf<Comment>() && input.post, intervalCap: 1, interval: 1},
});

const everyone = await new Executor().channel('live', {onGap() {}});
bus.pipe(everyone, 'cache:*');
bus.from(everyone, 'cache:*');
bus.from(channel(new MessageChannel().port1), ['cache:*', 'comment']);
// @ts-expect-error It has to be awaited.
bus.pipe(new Executor().channel('live'));

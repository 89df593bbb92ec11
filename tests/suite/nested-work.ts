import {branch, forEach, receive, repeat} from 'chainbus';

/** Nested Work for workers that are killed or deployed anew. Each decides at random, and hangs at the number 3. */
export function define(bus, variant, {log, opened}) {
	const step = name => ({
		name,
		async func(n, {signal}) {
			log(`${name} ${n}`);
			if (n === 3) {
				await opened('go', signal);
			}
		},
		undo: n => log(`undo ${name} ${n}`),
	});
	const refuse = {name: 'refuse', func: () => Promise.reject(new Error('refused'))};
	const items = () => log('items') ?? (variant === 'later' ? [9] : [1, 2, 3, 4]);
	const choose = () => log('choose') ?? (variant === 'later' ? 'b' : 'a');
	const rounds = [{name: 'count', func: n => n + 1}, step('round')];

	bus.work('each', forEach('each', items, step('item')));
	bus.work('each refused', [forEach('each', items, step('item')), refuse]);
	bus.work(
		'branch',
		branch('pick', choose, {b: step('b'), a: [{name: 'three', func: () => log('three') ?? 3}, step('a')]}),
	);
	bus.work('repeat refused', [repeat('again', rounds, {until: n => log(`until ${n}`) ?? n === 4}), refuse]);

	const review = [step('ask'), receive('verdict')];
	const deployed = {
		'without the branch': branch('pick', () => 'b', {b: review}),
		'another kind': forEach('pick', () => [1], review),
		'renamed inside': branch('pick', () => 'a', {a: [step('other'), receive('verdict')]}),
		'with a further branch': branch('pick', () => 'b', {b: step('b'), a: review}),
	};
	bus.work('deployed', deployed[variant] ?? branch('pick', () => 'a', {a: review}));
}

import {branch, forEach, receive, repeat} from 'chainbus';
import Decimal from 'decimal.js';

export const madeAt = '2040-01-01T12:00Z';
export const hour = 3_600_000;
export const classes = {Decimal: {class: Decimal, encode: String, decode: text => new Decimal(text)}};

/** The stored fixture was made from this Work, so it may not change. */
export const defineStored = log => bus => {
	const price = {name: 'price', func: n => log(`price ${n}`) ?? n.times(2), undo: n => log(`undo ${n}`)};
	const line = [price, receive('confirm'), {name: 'read', func: ({input}) => input.toFixed(1)}];
	const poll = {name: 'poll', func: n => log(`poll ${n}`) ?? n + 1};

	bus.work(
		'order',
		branch('kind', () => log('choose') ?? 'goods', {goods: forEach('lines', list => list, line)}),
	);
	bus.work('track', repeat('polls', poll, {until: n => n === 3, delay: hour}));
	bus.work('fetch', {name: 'get', func: () => Promise.reject(new RangeError('gone'))});
	bus.subscribe(
		'fetch',
		[{name: 'alert', initialDelay: hour, func: ({id, data, error}) => log(`alert ${id} ${data.host} ${error}`)}],
		{name: 'alert', on: 'failure'},
	);
};

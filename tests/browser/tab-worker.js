import {ChainEventEmitter, channel} from 'chainbus';

const bus = new ChainEventEmitter();
const tab = channel(globalThis);
bus.pipe(tab, 'price:*');
bus.from(tab, 'price:*');
bus.listen(
	'price:ask',
	prices =>
		void bus.emit(
			'price:total',
			prices.reduce((sum, price) => sum + price),
		),
);

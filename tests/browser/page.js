/* global document */
// What scripts/check-browser.js runs in Chromium. It reports through an <output> element.
import {ChainEventEmitter, CompositeDisposable, Executor, parallel} from 'chainbus';
import {Chain, createStream, deepCopy, map} from 'chainbus/flow';

const report = {undone: [], evalIsBlocked: false};
try {
	// eslint-disable-next-line no-new-func -- Shows that the policy is in force.
	new Function('')();
} catch {
	report.evalIsBlocked = true;
}

const bus = new ChainEventEmitter({executor: new Executor({concurrency: 1})});
const shop = bus.namespace('shop');
shop.on('*', async (data, event, next) => next());
shop.work(
	'buy',
	parallel('both', {
		doubled: {name: 'double', func: value => value * 2},
		attempt: {
			name: 'flaky',
			retry: 1,
			retryDelay: 1,
			func: (value, {attempt, key}) => (attempt === 1 ? Promise.reject(new Error(key)) : attempt),
		},
	}),
);
report.result = await shop.emitAsync('buy', 21);

shop.work('hang', [
	{name: 'reserve', func: () => 'reserved', undo: output => report.undone.push(output)},
	{name: 'hang', func: () => new Promise(() => {})},
]);
report.timedOut = (await shop.emitSettled('hang', 1, {timeout: 50})).error.name;
await bus.drain();

const subscriptions = new CompositeDisposable(bus.from(document, 'ping'));
const ping = bus.waitFor('ping');
document.dispatchEvent(new CustomEvent('ping', {detail: 'detail'}));
report.fromDom = await ping;
subscriptions[Symbol.dispose]();
report.disposed = subscriptions.disposed;

for (let index = 0; index < 20_000; index++) {
	bus.on('long', (count, event, next, run) => {
		run.data = count + 1;
		next();
	});
}

report.longChain = await bus.emitAsync('long', 0);
report.stream = createStream({letter: 'a'})
	.chain(
		deepCopy,
		map(({letter}) => letter.toUpperCase()),
	)
	.execute();
report.chain = await new Chain()
	.add((previous, {fetch}) => fetch('/text'))
	.add(response => response.text())
	.run();

document.body.append(Object.assign(document.createElement('output'), {textContent: JSON.stringify(report)}));

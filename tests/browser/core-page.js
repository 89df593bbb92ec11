/* global document */
// What scripts/check-browser.js runs in Chromium for chainbus/core, in a bundle of its own.
import {CoreEmitter} from 'chainbus/core';

const bus = new CoreEmitter();
const report = {statuses: []};
bus.after('*', (data, event, {status}) => report.statuses.push(status));
bus.namespace('shop').on('buy', (count, event, next, run) => run.emitAsync('price', count));
bus.on('price', async (count, event, next, {state, parentId}) => parentId && count * state.price);
bus.listen('hang', () => new Promise(() => {}));

report.result = await bus.emitAsync('shop:buy', 2, {state: {price: 21}});
report.timedOut = (await bus.emitSettled('hang', 1, {timeout: 10})).error.name;

document.body.append(Object.assign(document.createElement('output'), {textContent: JSON.stringify(report)}));

import {setTimeout as pause} from 'node:timers/promises';
import test from 'ava';
import {Executor} from 'chainbus';
import {setup} from '../helpers/index.js';
import {playSubscriberCase, sharedSubscriberCases} from '../helpers/shared-subscribers.js';

async function until(condition) {
	while (!condition()) {
		await pause(1);
	}
}

for (const concurrency of [1, Infinity]) {
	for (const [title, shared] of Object.entries(sharedSubscriberCases)) {
		test(`concurrency ${concurrency}: ${title}`, async t => {
			const lines = [];
			const {bus} = setup({executor: new Executor({concurrency})});
			shared.define(bus, line => void lines.push(line));
			await playSubscriberCase(t, shared, {bus, lines, until, idle: () => bus.drain()});
		});
	}
}

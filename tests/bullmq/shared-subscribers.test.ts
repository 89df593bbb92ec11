import {playSubscriberCase, sharedSubscriberCases} from '../helpers/shared-subscribers.js';
import {test, until} from './harness.js';
import {local} from './local.js';

for (const [title, shared] of Object.entries(sharedSubscriberCases)) {
	test(`on two workers, ${title}`, async t => {
		const lines = [];
		const {producer, worker} = await local(t, bus => shared.define(bus, line => void lines.push(line)));
		const {bus, executor} = producer();
		await Promise.all([worker(), worker()]);
		const idle = () =>
			until(async () => (await executor.jobs()).jobs.every(({finishedAt}) => finishedAt !== undefined));
		await playSubscriberCase(t, shared, {bus, lines, until, idle});
	});
}

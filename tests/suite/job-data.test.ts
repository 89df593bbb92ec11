import {receive} from 'chainbus';
import {onEveryStore} from './harness/index.js';
import {failing, siteWith} from './harness/one-event.js';

const flaky = {name: 'flaky', retry: 2, func: (n, {attempt}) => (attempt < 3 ? failing('down').func() : n + 1)};
const work = () => [flaky, receive('go'), {name: 'last', func: ({input}) => input * 10}];

onEveryStore('job() gives the input, the outputs and the result only with `data`', async (t, start) => {
	const {bus, executor, rest} = await siteWith(start, work);
	await bus.enqueue('e', 1, {id: 'A'});
	await rest('e', 'A');
	const waiting = await executor.job('e', 'A', {data: true});
	t.like(waiting, {input: 1, steps: [{output: 2}]});
	t.false('result' in waiting);

	await bus.send('e', 'A', 'go', 'now');
	await executor.result('e', 'A');
	t.like(await executor.job('e', 'A', {data: true}), {
		input: 1,
		result: 20,
		steps: [{output: 2}, {output: {input: 2, message: 'now'}}, {name: 'last', output: 20}],
	});
	const plain = await executor.job('e', 'A');
	t.false('input' in plain || 'result' in plain || plain.steps.some(step => 'output' in step));
});

onEveryStore('each step has its attempts and its times, and a wait counts from its start', async (t, start) => {
	const {bus, executor, rest} = await siteWith(start, work);
	const before = new Date();
	await bus.enqueue('e', 1, {id: 'A'});
	await rest('e', 'A');
	const whileWaiting = new Date();
	await bus.send('e', 'A', 'go');
	await executor.result('e', 'A');

	const {steps} = await executor.job('e', 'A');
	t.like(steps, [{attempts: 3}, {attempts: 1}, {attempts: 1}]);
	const times = [before, ...steps.flatMap(step => [step.startedAt, step.finishedAt]), new Date()].map(Number);
	times.splice(4, 0, Number(whileWaiting));
	t.deepEqual(
		times,
		times.filter(Number.isFinite).sort((a, b) => a - b),
	);
});

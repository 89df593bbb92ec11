import {setTimeout as pause} from 'node:timers/promises';
import {parallel} from 'chainbus';
import {stepCases} from '../cases/steps.js';

/** The Work of the tests whose workers are processes. */
export function define(bus, variant, {log, opened}) {
	let hasFinishedStep = false;
	const step = (name, more) => ({
		name,
		func: text => log(name) ?? `${text} ${name}`,
		undo: output => log(`undo ${output}`),
		...more,
	});
	const waiting = step('wait', {
		async func(text, {signal, key}) {
			log('wait');
			log(`key ${key}`);
			signal.addEventListener('abort', () => log('signal fired'));
			await opened('go', signal);
			if (text.startsWith('bad')) {
				throw new RangeError('refused');
			}

			return `${text} waited`;
		},
	});

	for (const [title, {work}] of Object.entries(stepCases(async line => log(line)))) {
		bus.work(title, work);
	}

	if (variant !== 'ignorant') {
		bus.work('echo', {name: 'echo', func: input => log(`echo ${typeof input === 'object' ? '' : input}`)});
	}

	bus.work(
		'simple',
		{
			renamed: [step('other'), waiting],
			'without undo': [step('first', {undo: undefined}), waiting],
			extended: [step('first'), waiting, step('last'), step('extra')],
		}[variant] ?? [step('first'), waiting, step('last')],
	);

	// The stored fixtures were made from this Work and the next, so neither may change.
	bus.work('rich', [
		step('first', {
			tasks:
				variant === 'without tasks'
					? []
					: [step('task'), {name: 'slow task', func: () => log('slow task') ?? opened('go')}],
		}),
		{
			name: 'flaky',
			func: () => log('flaky') ?? Promise.reject(new Error('down')),
			error:
				variant === 'without fallback'
					? undefined
					: step('fallback', {func: ({input, error}) => log('fallback') ?? `${input} ${error.message}`}),
		},
		parallel('both', [step('branch')]),
		{name: 'unwrap', func: ([text]) => text},
		waiting,
	]);
	bus.work('slow undo', [
		step('first'),
		step('second', {undo: () => log('undoing second') ?? opened('go')}),
		step('third'),
		{name: 'fails', func: () => log('fails') ?? Promise.reject(new RangeError('refused'))},
	]);

	bus.work(
		'count',
		['a', 'b', 'c'].map(name => ({
			name,
			async func({id, trail}) {
				log(`${id} ${name}`);
				await pause(25);
				return {id, trail: trail + name};
			},
		})),
	);
	bus.work('make', [
		step('first'),
		{
			name: 'make',
			func: text => (text.startsWith('huge') ? Buffer.alloc(5000) : new AbortController()),
			undo: () => log('undo make'),
		},
	]);
	bus.work('throw', {name: 'throw', func: error => Promise.reject(error)});
	bus.work('crash', [step('first'), {name: 'crash', func: () => process.kill(process.pid, 'SIGKILL')}]);
	bus.work('crash later', [
		step('first'),
		{
			name: 'crash',
			func: () =>
				opened('crash')
					.then(() => pause(50))
					.then(() => process.kill(process.pid, 'SIGKILL')),
		},
	]);
	bus.work('crash in undo', [
		step('first', {undo: () => log('undoing') ?? process.kill(process.pid, 'SIGKILL')}),
		{name: 'fails', func: () => Promise.reject(new Error('refused'))},
	]);
	bus.work('healthy', {name: 'healthy', func: id => log(`healthy ${id}`) ?? opened('crash').then(() => pause(400))});
	bus.work(
		'one step each',
		['a', 'b', 'c', 'd'].map(name => ({
			name,
			func() {
				if (hasFinishedStep) {
					process.kill(process.pid, 'SIGKILL');
				}

				hasFinishedStep = true;
				log(name);
			},
		})),
	);
	if (variant === 'alerting') {
		const alert = ({event, error}) => log(`alert ${event}: ${error.message}`);
		bus.subscribe('*', {name: 'alert', func: alert}, {on: 'failure'});
	}

	bus.work('detach', {
		name: 'detach',
		func() {},
		tasks: {name: 'task', detached: true, func: () => opened('go').then(() => log('detached task'))},
	});
}

import {receive} from 'chainbus';

export function define(bus, variant, {log, opened}) {
	bus.work('book', [
		{
			name: 'reserve',
			func: input => void log(`reserve ${input}`),
			async undo(input) {
				log(`begin release ${input}`);
				await opened('release');
				log(`release ${input}`);
			},
		},
		receive('go'),
	]);
	bus.work('hang', {
		name: 'hang',
		func(hangs) {
			log('hang');
			return hangs ? new Promise(() => {}) : 'done';
		},
	});
}

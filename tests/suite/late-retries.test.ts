import {gate} from '../helpers/index.js';
import {onEveryExecutor, until} from './harness/index.js';

for (const usesKey of [true, false]) {
	onEveryExecutor(
		`the late undo of an attempt that was retried is ${usesKey ? '' : 'not '}warned of if it ${usesKey ? 'used' : 'never read'} its key`,
		async (t, start) => {
			const [late, undone] = [gate(), []];
			const {bus, warnings} = await start(bus =>
				bus.work('e', {
					name: 'charge',
					timeout: 200,
					retry: 1,
					func: (input, context) =>
						context.attempt === 1 ? late.promise.then(() => usesKey && context.key) : 'charged',
					undo: () => undone.push('refund'),
				}),
			);
			t.is(await bus.emitAsync('e'), 'charged');
			late.open();
			await until(() => undone.length === 1);
			t.is(
				warnings.some(warning => warning.includes('`context.key` that its retry has too')),
				usesKey,
			);
		},
	);
}

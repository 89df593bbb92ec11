import {until} from '../../helpers/index.js';

/** `accounts` on the queue `test`, and `crm` on a queue of that name. */
export function services() {
	const heard = [];
	const contexts = [];
	const last = {gate: undefined, reached: 0};
	const hear = (name, options) => ({
		name,
		...options,
		func({event, data, result}, context) {
			contexts.push({name, key: context.key, id: context.id, state: context.state});
			if (data.breaks === name) {
				throw new RangeError(`${name} is down`);
			}

			heard.push([name, event, data.email, result]);
		},
	});

	return {
		heard,
		contexts,
		last,
		got: count => until(() => heard.length >= count),
		define(bus, variant) {
			if (variant === 'crm') {
				bus.subscribe('user:*', hear('contact'), {when: ({data}) => data.email !== 'ignored'});
				bus.subscribe('order:placed', hear('secret'));
				return;
			}

			bus.work('user:signup', {
				name: 'create',
				undo: () => void heard.push('undone'),
				async func(data) {
					last.reached++;
					await last.gate?.promise;
					if (data.breaks === 'create') {
						throw new RangeError('no');
					}

					return 7;
				},
			});
			bus.work('order:placed', {name: 'place', func: () => 1});
			bus.subscribe('user:signup', hear('mail', {retry: 1}));
			bus.subscribe('user:login', hear('audit'), {key: ({data}) => data.email[0]});
			bus.expose('user:*', {key: ({data}) => data.email[0]});
		},
	};
}

export const crm = {variant: 'crm', queue: 'crm', from: ['test']};
export const idsOf = async executor => (await executor.jobs()).jobs.map(({id}) => id).sort();

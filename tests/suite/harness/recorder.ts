import {receive} from 'chainbus';

export const numbersUpTo = length => Array.from({length}, (_, index) => index);
export const twelve = numbersUpTo(12);

/** Work of every kind that a producer can write, which notes in `seen` what it gets. */
export function recorder() {
	const seen = [];
	const key = () => 'one';
	const note = read => ({name: 'note', func: input => void seen.push(read(input))});
	return {
		seen,
		define(bus, variant) {
			const noteData = note(({data}) => data);
			if (variant === 'other service') {
				bus.subscribe('exposed', noteData);
				return;
			}

			const noteInput = note(input => input);
			bus.work('keyed', noteInput, {key});
			bus.work('plain', noteInput);
			bus.work(
				'mailbox',
				twelve.flatMap(() => [receive('number'), note(({message}) => message)]),
			);
			bus.subscribe('told', noteData, {key});
			bus.expose('exposed', {key});
		},
	};
}

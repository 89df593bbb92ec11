import {ids} from './programs.js';

const isSubmit = type => type === 'emit' || type === 'enqueue';

/**
All that the model lets differ between in process and a store: one entry for each row of
docs/reference/executors.md, by its title.

- `forbids(call, world)` keeps a program from making a call in a situation where the executors differ.
- `bridge(call, site, world)` does on a store what makes it act as in process.
- `hides(subject, world)` leaves a subject out of the comparison for now.
- `warning` matches a warning that only one side gives.
- `outOfReach` says why no program can meet the difference.
*/
export const differences = {
	'The end of the process': {outOfReach: 'No worker is killed. See deaths.test.ts and resuming.test.ts.'},
	Data: {outOfReach: 'Programs hand on plain data. See travel.test.ts.'},
	'The id of finished Work': {
		forbids: ({type, event, id}, world) =>
			(type === 'send' || isSubmit(type)) && world.at(event, id).some(other => other.isLive && world.isUndoing(other)),
		async bridge({type, event, id}, {executor}, world) {
			const isDone = ({state}) => state === 'succeeded' || state === 'failed';
			if (isSubmit(type) && !world.liveAt(event, id) && world.at(event, id).some(isDone)) {
				if (!(await executor.job(event, id))?.cancelled) {
					await executor.remove(event, id);
				}
			}
		},
	},
	'`emitAsync` with the id of unfinished Work': {
		forbids: ({type, event, id}, world) => type === 'emit' && world.liveAt(event, id),
	},
	'`enqueue` with the id of unfinished Work': {
		forbids: ({type, submission}) => type === 'abort' && submission.isJoined,
		warning: /exists with other data/,
	},
	'The caller of cancelled Work': {
		hides(subject, world) {
			const submission = world.submissions.get(subject.replace('answer to ', ''));
			const isReplaced = () => world.at(submission.event, submission.id).at(-1) !== submission;
			return submission?.state === 'cancelled' && world.lingers(submission) && isReplaced();
		},
	},
	'A step that ignores its abort': {
		forbids(call, world) {
			const deaf = world.all().filter(submission => submission.key !== undefined && world.isDeaf(submission));
			if (isSubmit(call.type)) {
				const reusesItsId = ({event, id, state}) => state === 'cancelled' && event === call.event && id === call.id;
				return deaf.some(other => other.isGivenUp && other.key === call.key && !reusesItsId(other));
			}

			// Others come to the key of a subscriber or a child by themselves, without a call that could be forbidden.
			const target = call.type === 'cancel' ? world.liveAt(call.event, call.id) : call.submission;
			const isBehind = other => other.isLive && other.key === target.key && ![other, other.parent].includes(target);
			const inDeafStep = deaf.some(other => [other, other.parent].includes(target) && target !== undefined);
			return inDeafStep && (!ids.includes(target.id) || world.all().some(isBehind));
		},
	},
	'A reused id, while a child of its old Work still runs': {
		forbids: ({type, event, id}, world) =>
			isSubmit(type)
			&& world.at(event, id).some(old => old.isGivenUp && world.gatesOf(old).some(gate => gate.submission !== old)),
	},
	'A reused id under `perKey`': {
		forbids: ({type, event, id, key}, world) =>
			isSubmit(type)
			&& key !== undefined
			&& world.program.perKey > 1
			&& world.at(event, id).some(old => world.lingers(old)),
	},
	'A subscriber whose id is unfinished': {
		forbids: ({type, event, id}, world) =>
			isSubmit(type) && world.all().some(other => other.isLive && other.event === event && other.id.endsWith(`/${id}`)),
	},
	'A handler that fails or stops after `await next()`': {outOfReach: 'Programs have only an error handler.'},
	// There is a slot for every submission, so only the warning shows.
	Slots: {warning: /awaits a sleeping child/},
	Priorities: {outOfReach: 'With a slot for every submission, they order nothing.'},
	'`drain()` and `destroy()`': {outOfReach: 'Programs call neither.'},
	'Further methods': {outOfReach: 'Programs use only the bus.'},
};

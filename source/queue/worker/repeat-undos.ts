import {quote} from '../../common/arguments.js';
import {combine} from '../../common/promises.js';
import type {Finished} from '../../executor/running/journal.js';
import type {FailedUndos} from '../format/checkpoints.js';
import type {FailedUndoRecord} from '../format/records.js';
import type {JobFailure} from './job-failure.js';
import type {JobJournal} from './job-journal.js';

/** The means to run undos under the `context.key`s of an earlier start of their job. */
export type EarlierStart = {
	readonly journal: JobJournal;
	undo(step: Finished): Promise<void>;
};

const unreachable = ({name}: FailedUndoRecord, cause: unknown): Error =>
	new Error(
		`The job cannot start afresh, as the undo of step ${quote(name)} has failed and only the worker that it failed on `
			+ 'can run it again: the step is no part of the definition, or its output cannot travel. Undo the step by hand, '
			+ 'then remove the job and submit it again.',
		{cause},
	);

/**
Runs the undos that had failed when a job was retried, in their order, and past any that fails again as a rollback does.
Gives what keeps the job from starting afresh, if anything does.

@param startAfter Gives the start that came after this many restarts.
*/
export async function repeatUndos(
	undos: FailedUndos,
	startAfter: (restarts: number) => EarlierStart,
): Promise<JobFailure | undefined> {
	const errors: unknown[] = [];
	const names: string[] = [];
	for (const [id, {restarts}] of undos) {
		const start = startAfter(restarts);
		const {journal} = start;
		const step = journal.undos.recallFailed(id, journal.round);
		if (step !== undefined) {
			await start.undo(step);
		}

		const failed = journal.undos.failureOf(id);
		if (failed !== undefined) {
			const error = journal.codec.decode(failed.error);
			errors.push(step === undefined ? unreachable(failed, error) : error);
			names.push(failed.name);
		}
	}

	return errors.length === 0 ? undefined : {error: combine(errors, 'undos', names), step: names[0]};
}

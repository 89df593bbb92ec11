import {quote} from '../../common/arguments.js';
import {Failure} from '../../common/owner.js';
import {Attempt, type AttemptHost} from './attempt.js';
import {StepContext} from './context.js';
import type {Finished} from './journal.js';

/**
Calls a finished step's undo, once. Never rejects.

@param execution One of the undo's own. It stands outside the submission's fate: its signal has not fired, and what it
starts does run.
*/
export async function undo(finished: Finished, execution: AttemptHost): Promise<void> {
	const {step, path, previous, output} = finished;
	const {submission} = execution;
	if (submission.journal !== undefined && !finished.undone) {
		await submission.journal.beginUndo(finished);
	}

	if (finished.undone || submission.journal?.lost) {
		return;
	}

	finished.undone = true;
	const split = path.lastIndexOf('.') + 1;
	const attempt = new Attempt(
		{execution, prefix: path.slice(0, split), kind: 'task', step},
		step,
		Number(path.slice(split)),
		previous,
		finished.attempt,
	);
	attempt.countAsUndo();
	const title = (submission.undoing = `the undo of step ${quote(step.name)}`);
	const ended = execution.abandon(title, true);
	const watcher = submission.watcher?.undo(attempt, output);
	const call = (): unknown => step.undo!(output, new StepContext(attempt));
	let failure: {readonly error: unknown} | undefined;
	try {
		await (watcher === undefined ? call() : watcher.call(call));
		watcher?.end(undefined);
	} catch (error) {
		failure = {error};
		watcher?.end(failure);
		new Failure(execution, error, submission.place(`${title} failed`)).log();
		submission.run?.undoFailed?.({name: step.name, error});
	}

	submission.undoing = undefined;
	execution.close();
	ended();
	await submission.journal?.markUndone(finished, failure);
}

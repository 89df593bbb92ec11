import {resolved} from '../../common/promises.js';
import type {Callable} from '../registry/registration.js';
import type {RunState} from './run.js';
import {maxNestedTurns, stack} from './stack.js';
import {Turn} from './turn.js';

/*
While every handler calls `next()` once and returns nothing of note, two numbers say all that turns would: how far the
chain has got, and how far it has unwound. A sprint keeps just those, which halves what a synchronous run allocates
(benchmark: sync handlers). At the first sign of anything else it builds the turns that it skipped, and they take over.
*/

const maxSprintSteps = 32;

/** Whether a sprint is worth trying. Trying one in vain is slower, and no different. */
export function suitsSprint(steps: readonly Callable[]): boolean {
	return steps.length <= maxSprintSteps && steps.every(({kind, handler}) => kind !== 'work' && Object.prototype.toString.call(handler) !== '[object AsyncFunction]');
}

/** Ends the sprint, if there is one, and returns the turns that stand for it. */
export function endSprint(run: RunState): readonly Turn[] | undefined {
	const {reached, unwound, plan: {steps}} = run;
	if (reached === -1) {
		return run.ownExtras?.sprinted;
	}

	const turns: Turn[] = [];
	for (let index = 0; index <= reached && index < steps.length; index++) {
		run.head = new Turn(run, steps[index]!, index, run.head);
		turns.push(run.head);
	}

	for (const turn of turns.toReversed()) {
		turn.catchUp(turn.index < reached, turn.index < reached && turn.index >= reached - unwound);
	}

	run.reached = -1;
	run.extras.sprinted = turns;
	return turns;
}

/** The turn of the step that is being called. */
export function currentTurn(run: RunState): Turn {
	endSprint(run);
	return run.head!;
}

const turnAt = (run: RunState, index: number): Turn => endSprint(run)![index]!;

/** Calls the step at `index`, and returns what the `next()` before it gives. */
function stride(run: RunState, index: number): Promise<void> {
	const step = run.plan.steps[index];
	if (step === undefined || step.removed) {
		return step === undefined ? reachEnd(run, index) : turnAt(run, index - 1).next(undefined);
	}

	run.reached = index;
	stack.turns++;
	try {
		const returned = step.invoke.call(step.context, run.data, run.event, (error?: unknown) => run.reached === index && error === undefined ? stride(run, index + 1) : turnAt(run, index).next(error), run);
		if (run.reached > index && (returned === undefined || returned === resolved)) {
			run.unwound++;
			return resolved;
		}

		turnAt(run, index).take(returned);
	} catch (error) {
		turnAt(run, index).threw(error);
	}

	return promiseBefore(run, index);
}

function reachEnd(run: RunState, index: number): Promise<void> {
	run.reached = index;
	run.reachEnd();
	return run.status === undefined ? resolved : run.verdict();
}

function promiseBefore(run: RunState, index: number): Promise<void> {
	const turn = turnAt(run, index);
	return turn.parent?.promiseFor(turn) ?? resolved;
}

/** Runs the plan as a sprint, and says whether it could. */
export function sprint(run: RunState): boolean {
	const depth = stack.turns;
	if (!run.plan.sprints || depth > maxNestedTurns - maxSprintSteps || run.ownExtras?.isObserved || run.status !== undefined || run.plan.steps[0]!.removed) {
		return false;
	}

	void stride(run, 0);
	stack.turns = depth;
	if (run.reached !== -1) {
		run.finish();
	}

	return true;
}

import type {ChainEventEmitter} from '../../bus/chain-event-emitter.js';
import {childEmitterOf} from '../../bus/work/remote.js';
import {aFunction, anObject, check, checkOptions, rule} from '../../common/arguments.js';
import type {Untyped} from '../../common/untyped.js';
import {checkClasses, type Classes} from '../../executor/contract/classes.js';
import {checkWork} from '../../executor/definition/check-work.js';
import type {WorkDefinition} from '../../executor/definition/work.js';

/** How the Work ended in one scenario. */
export type ScenarioOutcome = {
	/** `aborted` only follows the fault of that name. */
	readonly status: 'completed' | 'failed' | 'aborted';
	/** The Work's result, if it completed. */
	readonly result: Untyped;
	/** What it rejected with, if it did not. */
	readonly error: Untyped;
	/** The faults, in the order that they came, each with the name of its step. */
	readonly faults: ReadonlyArray<{
		readonly kind: 'fail' | 'timeout' | 'abort' | 'crash' | 'crash-in-undo';
		readonly step: string;
	}>;
};

/** Work in a world of its own, and what has to be true of that world afterwards. */
export type Scenario = {
	/** What to run. */
	readonly work: WorkDefinition;
	/** What its first step gets. */
	readonly input?: unknown;
	/** What steps read as `context.state`. */
	readonly state?: object | undefined;
	/**
	By its name, what a `receive` gets. A function is given how many of that name came before, and gives the message.
	*/
	readonly messages?: Readonly<Record<string, unknown>> | undefined;
	/** The classes whose instances the Work's data holds, as its workers have them. */
	readonly classes?: Classes | undefined;
	/** Where `context.emit` and `context.emitAsync` go. The child runs get no faults. */
	readonly bus?: ChainEventEmitter<Untyped, Untyped> | undefined;
	/** Called when nothing runs any more. It throws, rejects or returns `false` if the world is wrong. */
	check(outcome: ScenarioOutcome): unknown;
};

const scenarioRules = {
	state: anObject,
	messages: anObject,
	bus: rule('a ChainEventEmitter', value => childEmitterOf(value) !== undefined),
};

export function checkScenario(scenario: Scenario): void {
	check('setUp()', scenario, rule('an object with `work` and `check`', anObject.test));
	checkOptions(scenario, scenarioRules, 'the scenario');
	check('check', (scenario as {check: unknown}).check, aFunction, 'the scenario');
	checkClasses(scenario.classes);
	checkWork(scenario.work);
}

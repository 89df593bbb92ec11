import {MessageChannel} from 'node:worker_threads';
import {
	aBoolean,
	aCount,
	aFunction,
	aPositiveCount,
	argumentError,
	aTimeout,
	check,
	checkOptions,
	rule,
} from '../../common/arguments.js';
import {warnOfNearMisses} from '../../common/near-miss.js';
import {type FaultId, fromReplay, isReplay} from './faults.js';
import {inTime, runScenario, type ScenarioResult} from './run-scenario.js';
import {ScenarioClock} from './scenario-clock.js';
import {checkScenario, type Scenario} from './scenario.js';

/** Options of `explore`. */
export type ExploreOptions = {
	/**
	The most faults in one scenario. 2 tries pairs too.

	@defaultValue 1
	*/
	readonly faults?: number | undefined;
	/**
	Whether to try crashes. Work that never runs on a queue is not resumed, and its data need not be storable.

	@defaultValue true
	*/
	readonly crashes?: boolean | undefined;
	/**
	If there are more scenarios than this, it rejects with a RangeError.

	@defaultValue 10,000
	*/
	readonly maxScenarios?: number | undefined;
	/**
	Milliseconds that one scenario may take. Past them it has gone wrong.

	@defaultValue 4,000
	*/
	readonly timeout?: number | undefined;
	/** Runs only the scenario that a ScenarioError named. */
	readonly replay?: string | undefined;
};

const optionRules = {
	faults: aCount,
	crashes: aBoolean,
	maxScenarios: aPositiveCount,
	timeout: aTimeout,
	replay: rule('the `replay` of a ScenarioError, such as "crash@1"', isReplay),
};

/**
Scenarios may be nothing but microtasks, which would keep the timers of other tests from running. Fake timers do not
hold up a port.
*/
function yieldToEventLoop(): Promise<void> {
	const {port1, port2} = new MessageChannel();
	return new Promise(resolve => {
		port1.once('message', () => {
			port1.close();
			resolve();
		});
		port2.postMessage(undefined);
	});
}

/**
Runs Work against every fault, in memory and with waits skipped: each step failing for good, an abort before each step,
a timeout of each `receive`, and a crash after each step and undo. Rejects with a ScenarioError for the shortest
scenario that goes wrong.

@param setUp Called afresh for each scenario.

@example
```
await explore(() => {
	const bank = new FakeBank();
	return {work: checkout(bank), input: order, check({status}) {
		assert.equal(bank.charged, status === 'completed' ? 60 : 0);
	}};
});
```
*/
export async function explore(
	setUp: () => Scenario | PromiseLike<Scenario>,
	options: ExploreOptions = {},
): Promise<{scenarios: number}> {
	check('setUp', setUp, aFunction);
	checkOptions(options, optionRules);
	warnOfNearMisses(console, options, new Set(Object.keys(optionRules)), () => 'explore');
	const {faults: maxFaults = 1, crashes = true, maxScenarios = 10_000, timeout = 4000, replay} = options;
	const attempt = async (planned: readonly FaultId[]): Promise<ScenarioResult> => {
		await yieldToEventLoop();
		const clock = new ScenarioClock();
		const scenario = await inTime(setUp(), timeout, 'The function given to explore');
		checkScenario(scenario);
		return runScenario(scenario, planned, {crashes, timeout, clock});
	};

	if (replay !== undefined) {
		const {faults, wasChecked} = await attempt(fromReplay(replay));
		if (!faults.hasFiredAll) {
			throw argumentError('replay', 'a scenario of this Work, which never came to that fault', replay);
		}

		return {scenarios: Number(wasChecked)};
	}

	// Breadth first, so that the first scenario to go wrong has the fewest faults.
	let scenarios = 0;
	let known = 1;
	for (let round: Array<readonly FaultId[]> = [[]], count = 0; round.length > 0; count++) {
		if (known > maxScenarios) {
			throw new RangeError(
				`There are more than ${maxScenarios} scenarios with up to ${count} ${count === 1 ? 'fault' : 'faults'}, `
					+ `which is the \`maxScenarios\`. The ${scenarios} with fewer went well. `
					+ 'Raise it, lower `faults`, or explore the Work in parts.',
			);
		}

		const longer: Array<readonly FaultId[]> = [];
		for (const planned of round) {
			const {faults, wasChecked} = await attempt(planned);
			scenarios += Number(wasChecked);
			if (count < maxFaults && known <= maxScenarios) {
				for (const id of faults.further) {
					longer.push([...planned, id]);
				}

				known += faults.further.length;
			}
		}

		round = longer;
	}

	return {scenarios};
}

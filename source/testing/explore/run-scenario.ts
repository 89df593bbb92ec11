import {race} from '../../common/cancellation.js';
import {Lineage} from '../../common/lineage.js';
import {noop} from '../../common/promises.js';
import {errorInWords} from '../draw.js';
import {type FaultId, faultInWords, type FaultPlan, toReplay} from './faults.js';
import {type WorkOutcome, Process} from './process.js';
import type {ScenarioClock} from './scenario-clock.js';
import {ScenarioError} from './scenario-error.js';
import type {Scenario} from './scenario.js';
import {Trial} from './trial.js';

export type ScenarioSettings = {readonly crashes: boolean; readonly timeout: number; readonly clock: ScenarioClock};

export type ScenarioResult = {readonly faults: FaultPlan; readonly wasChecked: boolean};

const maxStoryLines = 60;

export function inTime<Value>(pending: Value | PromiseLike<Value>, timeout: number, subject: string): Promise<Value> {
	return race(Promise.resolve(pending), {timeout, subject: () => subject}, late => void late.catch(noop));
}

function scenarioError({faults: {fired}, story}: Trial, what: string, cause?: unknown): ScenarioError {
	const replay = toReplay(fired.map(({id}) => id));
	const when = fired.length === 0 ? 'without any fault' : `when ${fired.map(faultInWords).join(', and then ')}`;
	const lines =
		story.length > maxStoryLines
			? [`(${story.length - maxStoryLines} earlier lines)`, ...story.slice(-maxStoryLines)]
			: story;
	return new ScenarioError(
		[
			`The Work goes wrong ${when}.`,
			'',
			...lines.map(line => `  ${line}`),
			'',
			cause === undefined ? what : `${what} ${errorInWords(cause)}`,
			'',
			`To run only this scenario, give explore the option {replay: '${replay}'}.`,
		].join('\n'),
		replay,
		cause,
	);
}

function outcomeInWords({status, error}: WorkOutcome): string {
	if (status === 'failed') {
		return `failed with ${errorInWords(error)}`;
	}

	return status === 'aborted' ? 'was aborted' : status;
}

/** Has one process after another take the Work, until one gets to its end. Gives nothing if none will. */
async function runToEnd(trial: Trial, timeout: number): Promise<WorkOutcome | undefined> {
	const lineage = new Lineage();
	let current: Process | undefined;
	const run = async (): Promise<WorkOutcome | undefined> => {
		let outcome: WorkOutcome | undefined;
		while (outcome === undefined && trial.defect === undefined) {
			current = new Process(trial, lineage);
			outcome = await current.run();
			await trial.scenario.bus?.drain();
		}

		return outcome;
	};

	let hasTimedOut = false;
	try {
		return await race(run(), {timeout}, late => {
			hasTimedOut = true;
			late.catch(noop);
		});
	} catch (error) {
		if (!hasTimedOut) {
			throw error;
		}

		trial.defect ??= {
			what: `The Work had not ended after the \`timeout\` of ${timeout} ms, in ${current!.running || 'a child run'}.`,
		};
		current!.crash();
		return undefined;
	}
}

/** Rejects with a ScenarioError if the scenario goes wrong. */
export async function runScenario(
	scenario: Scenario,
	planned: readonly FaultId[],
	{crashes, timeout, clock}: ScenarioSettings,
): Promise<ScenarioResult> {
	const trial = new Trial(scenario, planned, crashes, clock);
	const outcome = await runToEnd(trial, timeout);
	const {faults, defect} = trial;
	const misuse = trial.misuse ?? trial.job?.problem;
	if (misuse !== undefined) {
		throw misuse;
	}

	// The crash hid a step's effect, and the other fault kept the step from running again. No Work could learn of that
	// effect.
	if (faults.fired.length > 1 && trial.inDoubt.size > 0 && outcome !== undefined) {
		return {faults, wasChecked: false};
	}

	if (outcome !== undefined) {
		trial.story.push(`the Work ${outcomeInWords(outcome)}`);
	}

	if (defect !== undefined) {
		throw scenarioError(trial, defect.what, defect.error);
	}

	let verdict: unknown;
	try {
		verdict = await inTime(
			scenario.check({...outcome!, faults: faults.fired.map(({kind, step}) => ({kind, step}))}),
			timeout,
			'`check`',
		);
	} catch (error) {
		throw scenarioError(trial, 'Then `check` threw', error);
	}

	// A check that is written as a comparison must not pass whatever it finds.
	if (verdict === false) {
		throw scenarioError(trial, 'Then `check` returned false.');
	}

	return {faults, wasChecked: true};
}

import {quote} from '../../common/arguments.js';
import type {Wait, Received} from '../../executor/running/waiting.js';
import {type Fault, type FaultId, faultInWords, type FaultKind, FaultPlan} from './faults.js';
import {MemoryJob} from './memory-job.js';
import type {ScenarioClock} from './scenario-clock.js';
import type {Scenario} from './scenario.js';

/** With its delays skipped, Work that retries for ever would never let a timer run. */
const maxAttempts = 1000;

/** What the processes of one scenario have in common. */
export class Trial {
	readonly scenario: Scenario;
	readonly faults: FaultPlan;
	readonly clock: ScenarioClock;
	/** Without one, nothing crashes. */
	readonly job: MemoryJob | undefined;
	/** What happened, in words. */
	readonly story: string[] = [];
	/**
	Paths of steps whose effect a crash left without a checkpoint, and that have been neither run again nor undone since.
	*/
	readonly inDoubt = new Set<string>();
	/** Went wrong in the Work, whatever `check` would say. */
	defect: {readonly what: string; readonly error?: unknown} | undefined;
	/** Is wrong with the scenario. */
	misuse: TypeError | undefined;
	/** The steps that fail or time out from now on. */
	readonly #broken = new Set<string>();
	readonly #messages = new Map<string, Map<string, Received>>();

	constructor(scenario: Scenario, planned: readonly FaultId[], crashes: boolean, clock: ScenarioClock) {
		this.clock = clock;
		this.scenario = scenario;
		this.faults = new FaultPlan(planned);
		this.job = crashes ? new MemoryJob(scenario) : undefined;
	}

	offer(kind: FaultKind, path: string, step: string): Fault | undefined {
		const fault = this.faults.offer(kind, path, step);
		if (fault !== undefined) {
			this.story.push(`FAULT: ${faultInWords(fault)}`);
		}

		return fault;
	}

	/** Whether a step is to fail now: it does from its fault on, also in a later process. */
	isBroken(kind: 'fail' | 'timeout', path: string, step: string): boolean {
		const place = `${path} ${step}`;
		if (this.#broken.has(place) || this.offer(kind, path, step)) {
			this.#broken.add(place);
		}

		return this.#broken.has(place);
	}

	/**
	The faults cause many failures that only a logger hears of, and the story tells of those. One without a fault is the
	Work's own.
	*/
	noteLogged(_message: string, error: unknown): void {
		if (this.faults.fired.length === 0) {
			this.defect ??= {what: 'Something failed that nobody waits for:', error};
		}
	}

	/** Gives the error to throw. It is also kept, as the Work may catch it. */
	noteMisuse(message: string, options?: ErrorOptions): TypeError {
		this.misuse ??= new TypeError(message, options);
		return this.misuse;
	}

	/** Says whether a step may make this attempt. */
	allows(step: string, attempt: number): boolean {
		if (attempt > maxAttempts) {
			this.defect ??= {what: `Step ${quote(step)} had failed ${maxAttempts} times. Does it retry for ever?`};
		}

		return attempt <= maxAttempts;
	}

	/** A `receive` that runs again gets the message that it got before. */
	messageFor({name, path}: Wait): Received {
		const {messages = {}} = this.scenario;
		if (!Object.hasOwn(messages, name)) {
			const names = Object.keys(messages).map(quote).join(', ') || 'none';
			throw this.noteMisuse(`Expected \`messages\` of the scenario to have one for step ${quote(name)}, got ${names}`);
		}

		const given = this.#messages.get(name) ?? new Map<string, Received>();
		this.#messages.set(name, given);
		if (!given.has(path)) {
			given.set(path, {message: this.#makeMessage(name, messages[name], given.size)});
		}

		return given.get(path)!;
	}

	#makeMessage(name: string, source: unknown, count: number): unknown {
		try {
			return typeof source === 'function' ? (source as (count: number) => unknown)(count) : source;
		} catch (error) {
			throw this.noteMisuse(
				`Expected \`messages\` of the scenario to give one for step ${quote(name)}, but its function threw`,
				{cause: error},
			);
		}
	}
}

import type {EventEmitter} from 'eventemitter3';
import {quote} from '../../common/arguments.js';
import {generateId} from '../../common/ids.js';
import {Lineage, type UntypedState} from '../../common/lineage.js';
import type {Logger} from '../../common/logger.js';
import {noteOrigin} from '../../common/origin.js';
import {Failure, type Owner} from '../../common/owner.js';
import {traceWork} from '../../common/trace.js';
import {runKey, type SubmitOptions, type SubmittingRun} from '../contract/work-executor.js';
import type {Journal} from './journal.js';
import type {StepDefaults, StepEvents} from './settings.js';
import {shortened} from './short-key.js';
import type {StepWatcher} from './step-watcher.js';
import type {RateKeeper, WaitKeeper} from './waiting.js';

/** What all submissions of one executor or worker have in common. */
export type Settings = Omit<StepDefaults, 'logger'> & {
	readonly logger: Logger;
	monitor: EventEmitter<StepEvents> | undefined;
};

const noState = Object.freeze({});

const frozen = (state: UntypedState | undefined): Readonly<UntypedState> =>
	state === undefined ? noState : Object.freeze({...state});

/** What the steps of one submission have in common, however deeply they are nested. */
export class Submission {
	readonly settings: Settings;
	readonly options: SubmitOptions | undefined;
	readonly journal: Journal | undefined;
	/** A frozen copy, since a step on another machine could not change the run's state either. */
	state: Readonly<UntypedState>;
	readonly traced: boolean = traceWork.enabled;
	readonly watcher: StepWatcher | undefined;
	/** Where its steps sleep and receive. Whoever runs Work that does has to set it before the start. */
	waitKeeper: WaitKeeper | undefined = undefined;
	/** Without one, steps do not wait for their `rate`. */
	rateKeeper: RateKeeper | undefined = undefined;
	/** Names the undo that is running. */
	undoing: string | undefined = undefined;
	private generatedKey: string | undefined = undefined;

	constructor(settings: Settings, options?: SubmitOptions, journal?: Journal) {
		this.settings = settings;
		this.options = options;
		this.journal = journal;
		this.watcher = options?.[runKey]?.watcher;
		this.state = frozen(options?.state);
	}

	restate(state: UntypedState | undefined): void {
		this.state = frozen(state);
	}

	/**
	Unique to this submission, which an `id` need not be. A step's child has the same again when that step is resumed.
	*/
	get key(): string {
		return this.journal?.key ?? (this.generatedKey ??= shortened(this.run?.lineage.key) ?? generateId());
	}

	get id(): string {
		return this.options?.id ?? this.key;
	}

	get run(): SubmittingRun | undefined {
		return this.options?.[runKey];
	}

	get lineage(): Lineage {
		return this.run?.lineage ?? new Lineage({id: this.key});
	}

	track(pending: Promise<unknown>): void {
		this.options?.observer?.track(pending);
	}

	/** Takes a step that was given up on, and that will be undone if it succeeds. The promise never rejects. */
	trackLateUndo(ending: Promise<void>): void {
		this.track(ending);
	}

	/** Adds the event to a message for the log. */
	place(what: string): string {
		const event = this.options?.event;
		return event === undefined ? what : `${what} (event ${quote(event)})`;
	}

	noteOrigin(error: unknown, step: string, replaced?: Failure): void {
		noteOrigin(error, this.lineage, this.options?.event, step, replaced?.error);
	}

	/** @param replaced The failure that the step was to make up for. */
	stepFailed(owner: Owner, step: string, error: unknown, replaced?: Failure): Failure {
		if (!owner.aborted) {
			this.noteOrigin(error, step, replaced);
		}

		return new Failure(
			owner,
			error,
			this.place(`step ${quote(step)} failed${owner.aborted ? ', and had been given up on' : ''}`),
		);
	}
}

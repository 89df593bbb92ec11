import type {EventEmitter} from 'eventemitter3';
import {quote} from '../common/arguments.js';
import {echoesAbort} from '../common/cancellation.js';
import {type Logger, logError} from '../common/logger.js';
import {traceWork} from '../common/trace.js';
import type {Journal} from './journal.js';
import type {StepDefaults, StepEvents} from './settings.js';
import type {SubmitOptions} from './work-executor.js';

/** What all submissions of one executor or worker have in common. */
export type Settings = Omit<StepDefaults, 'logger'> & {
	readonly logger: Logger;
	monitor: EventEmitter<StepEvents> | undefined;
};

let idPrefix: string | undefined;
let idCount = 0;

// `randomUUID` is missing from pages that are not served over HTTPS.
export function generateId(): string {
	idPrefix ??= Array.from(crypto.getRandomValues(new Uint32Array(3)), part => part.toString(36).padStart(7, '0')).join('');
	return `${idPrefix}-${(idCount++).toString(36)}`;
}

/** What the steps of one submission have in common, however deeply they are nested. */
export class Submission {
	readonly settings: Settings;
	readonly options: SubmitOptions | undefined;
	readonly journal: Journal | undefined;
	readonly traced: boolean = traceWork.enabled;
	private generatedKey: string | undefined = undefined;

	constructor(settings: Settings, options?: SubmitOptions, journal?: Journal) {
		this.settings = settings;
		this.options = options;
		this.journal = journal;
	}

	/** Unique to this submission, which an `id` need not be. */
	get key(): string {
		return this.journal?.key ?? (this.generatedKey ??= generateId());
	}

	get id(): string {
		return this.options?.id ?? this.key;
	}

	track(pending: Promise<unknown>): void {
		this.options?.observer?.track(pending);
	}

	log(message: string, error: unknown): void {
		const event = this.options?.event;
		logError(this.settings.logger, event === undefined ? message : `${message} (event ${quote(event)})`, error);
	}

	/** For a step that failed when nobody was waiting for it any more. */
	logAbandoned(step: string, error: unknown, reason: unknown): void {
		if (!echoesAbort(error, reason)) {
			this.log(`step ${quote(step)} failed, and had been given up on`, error);
		}
	}
}

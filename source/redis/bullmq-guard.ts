import type {RedisQueueBackend} from 'bullmq';
import {generateId} from '../common/ids.js';
import {BrokenAssumption, probeBullmq} from './bullmq-probe.js';
import {isTested, testedVersions, versionOf} from './bullmq-versions.js';
import type {QueueLink} from './queue-link.js';

type Action<Result> = (mayHaveRun: boolean) => Promise<Result>;

const unsupportedCode = 'BULLMQ_UNSUPPORTED';

/** A process has one BullMQ, so one good probe holds for all its queues. A bad one is repeated: it may be Redis's fault. */
let isProven = false;

/** Holds a link's commands back until a BullMQ that we have not tested has shown that it works as our scripts assume. */
export class BullmqGuard {
	readonly #link: QueueLink;
	readonly #version: string;
	/** The same for each try, which so clears what one that was cut off has left. */
	readonly #scratchQueue = generateId();
	#probing: Promise<void> | undefined;

	constructor(link: QueueLink, backend: RedisQueueBackend) {
		this.#link = link;
		this.#version = versionOf(backend);
		isProven ||= isTested(backend);
	}

	/** What Redis refuses of the probe is thrown as it is, to be tried again as the action would be. */
	before<Result>(action: Action<Result>): Action<Result> {
		return isProven ? action : mayHaveRun => this.#check().then(() => action(mayHaveRun));
	}

	/** A Redis that is full or read-only cannot be probed, and yet has to be looked at. */
	beforeReading<Result>(action: Action<Result>): Action<Result> {
		if (isProven) {
			return action;
		}

		return async mayHaveRun => {
			await this.#check().catch((error: Error & {code?: string}) => {
				if (error.code === unsupportedCode) {
					throw error;
				}
			});
			return action(mayHaveRun);
		};
	}

	#check(): Promise<void> {
		this.#probing ??= this.#probe();
		return this.#probing;
	}

	async #probe(): Promise<void> {
		try {
			await probeBullmq(this.#link, this.#scratchQueue);
			isProven = true;
		} catch (error) {
			this.#probing = undefined;
			throw error instanceof BrokenAssumption ? this.#refusalFor(error) : error;
		}
	}

	#refusalFor({message, cause}: BrokenAssumption): Error {
		const refusal = new Error(
			`chainbus cannot work with the installed BullMQ ${this.#version}, which has changed ${message}. `
				+ `Install bullmq ${[...testedVersions.keys()].at(-1)}, which it was tested with, or a newer chainbus.`,
			{cause},
		);
		return Object.assign(refusal, {code: unsupportedCode});
	}
}

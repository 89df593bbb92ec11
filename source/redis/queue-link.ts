import type {Logger} from '../common/logger.js';
import {noop} from '../common/promises.js';
import type {Persistence, Refusal} from '../queue/link/persistence.js';
import {ProblemLog} from '../queue/link/problem-log.js';
import {type Address, queueNameAt} from './address.js';
import {Connection} from './connection.js';
import {FailoverWatch} from './failover-watch.js';
import {type ScriptName, scripts} from './lua/scripts.js';
import {spellOut} from './text.js';

export type LinkOptions = {
	readonly address: Address;
	readonly queue: string;
	readonly prefix: string;
	readonly connectTimeout: number;
	readonly logger: Logger;
};

type Script = (...parameters: Array<string | number>) => Promise<unknown>;

/** Turns the flat list in which Redis gives a hash into an object. */
export function toObject(pairs: readonly string[]): Record<string, string> {
	const object: Record<string, string> = {};
	for (let index = 0; index < pairs.length; index += 2) {
		object[pairs[index]!] = pairs[index + 1]!;
	}

	return object;
}

/** The connections to one queue, and the names of its keys. */
export class QueueLink {
	readonly commands: Connection;
	/** The queue's name as BullMQ must be given it. */
	readonly name: string;
	readonly prefix: string;
	/** What all its keys begin with. */
	readonly base: string;
	readonly problems: ProblemLog;
	/** Logs a refusal once, and never gives up. */
	readonly forever: Persistence = {goesOn: refusal => this.report(refusal)};
	readonly #options: LinkOptions;
	readonly #side: 'worker' | 'executor';
	readonly #maxBackoff: number;
	readonly #connections: Connection[] = [];
	readonly #failovers: FailoverWatch | undefined;
	#isHeld = false;
	#logsOutages = false;

	constructor(options: LinkOptions, side: 'worker' | 'executor', maxBackoff: number) {
		const {address, prefix, queue, logger} = options;
		this.#options = options;
		this.#side = side;
		this.#maxBackoff = maxBackoff;
		this.name = queueNameAt(address, prefix, spellOut(queue));
		this.prefix = prefix;
		this.base = this.baseOf(queue);
		this.problems = new ProblemLog(logger);
		this.commands = this.connect();
		for (const {name, lua} of scripts) {
			this.commands.client.defineCommand(`chainbus:${name}`, {lua});
		}

		this.#failovers = address.options.sentinels ? this.#watchFailovers() : undefined;
	}

	/** @param blockTime The longest that its commands block. */
	connect(blockTime = 0, name?: string): Connection {
		// Only the first speaks for Redis being there, or one that is back would make the other's outage look new.
		const isFirst = this.#connections.length === 0;
		const connection = new Connection(this.#options.address, {
			name,
			deadAfter: Math.max(this.#options.connectTimeout, 1000) + blockTime,
			maxBackoff: this.#maxBackoff,
			onUnreachable: error => {
				if (isFirst && this.#logsOutages) {
					this.problems.note('outage', `the ${this.#side} cannot reach Redis, and keeps trying`, error, Infinity);
				}
			},
			onReachable: isFirst ? () => this.problems.end('outage') : noop,
		});
		connection.hold(this.#isHeld);
		this.#connections.push(connection);
		return connection;
	}

	/** An executor's callers are told of an outage themselves. A worker has only its logger. */
	logOutages(): void {
		this.#logsOutages = true;
		if (!this.commands.isReady) {
			this.problems.note(
				'outage',
				`the ${this.#side} cannot reach Redis, and keeps trying`,
				this.commands.unreachable(),
				Infinity,
			);
		}
	}

	report(refusal: Refusal): true {
		this.problems.note(refusal.code, `Redis refuses the ${this.#side}'s commands, and it keeps trying`, refusal);
		return true;
	}

	/** Sends one of our scripts, once. A script without a job is given another key, by which a Cluster finds the node. */
	script<Reply>(name: ScriptName, jobIds: readonly string[], ...parameters: Array<string | number>): Promise<Reply> {
		return this.scriptAt(this.base, name, jobIds, parameters);
	}

	/** The same for any queue of this Redis and prefix. */
	scriptAt<Reply>(
		base: string,
		name: ScriptName,
		jobIds: readonly string[],
		parameters: ReadonlyArray<string | number>,
	): Promise<Reply> {
		const keys = (jobIds.length === 0 ? ['meta'] : jobIds).map(id => base + id);
		return (this.commands.client as unknown as Record<string, Script>)[`chainbus:${name}`]!(
			keys.length,
			...keys,
			base,
			...parameters,
		) as Promise<Reply>;
	}

	baseOf(queue: string): string {
		return `${this.prefix}:${queueNameAt(this.#options.address, this.prefix, spellOut(queue))}:`;
	}

	close(): void {
		this.#failovers?.close();
		for (const connection of this.#connections) {
			connection.close();
		}
	}

	#watchFailovers(): FailoverWatch {
		const hold = (isHeld: boolean): void => {
			this.#isHeld = isHeld;
			for (const connection of this.#connections) {
				connection.hold(isHeld);
			}
		};

		return new FailoverWatch(this.#options.address, {
			hold: () => hold(true),
			resume: () => hold(false),
			reconnect: () => {
				for (const connection of this.#connections) {
					connection.drop();
				}
			},
		});
	}
}

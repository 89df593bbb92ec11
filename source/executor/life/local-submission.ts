import {quote} from '../../common/arguments.js';
import {watch} from '../../common/cancellation.js';
import {addClaim, claimOn} from '../../common/claims.js';
import {noop} from '../../common/promises.js';
import {atTime, timeOf} from '../../common/time.js';
import type {Execution} from '../running/execution.js';
import {sharing, type Ticket} from '../admission/gate.js';
import {firstStepOf} from '../definition/graph.js';
import type {KeyPlace} from '../admission/key-lines.js';
import {Waiter} from '../admission/loans.js';
import type {LocalQueue} from './local-queue.js';
import {Mailbox} from './mailbox.js';
import type {Received, Wait, WaitKeeper} from '../running/waiting.js';
import {orderKeyOf, type SubmitOptions} from '../contract/work-executor.js';
import type {WorkDefinition} from '../definition/work.js';

/**
A submission's way through an executor in this process: it waits for its key, then for its time, then for a slot.
Whenever all its lanes wait it gives the slot up, keeps the key, and queues again when one of them may go on.
*/
export class LocalSubmission implements WaitKeeper {
	readonly execution: Execution;
	older: LocalSubmission | undefined = undefined;
	newer: LocalSubmission | undefined = undefined;
	#stage: 'arriving' | 'waiting' | 'started' = 'arriving';
	readonly #queue: LocalQueue<LocalSubmission>;
	readonly #work: WorkDefinition;
	/** Until it starts. */
	#input: unknown;
	#key: KeyPlace | undefined;
	#ticket: Ticket | undefined;
	#waiter: Waiter | undefined;
	#slot: {readonly resource: object; isHeld: boolean} | undefined;
	/** Delayed or asleep. */
	#isParked = false;
	/** Parked, or behind one of its key that is. */
	#isResting = false;
	/** Lanes that may go on once it has a slot again. */
	#woken: Array<() => void> | undefined;
	#mailbox: Mailbox | undefined;
	#callOffDelay = noop;

	constructor(queue: LocalQueue<LocalSubmission>, execution: Execution, work: WorkDefinition, input: unknown) {
		this.execution = execution;
		this.#queue = queue;
		this.#work = work;
		this.#input = input;
		queue.submissions.add(this);
		execution.onSettled = this.#end.bind(this);
	}

	get event(): SubmitOptions['event'] {
		return this.execution.submission.options?.event;
	}

	get id(): string | undefined {
		return this.execution.submission.options?.id;
	}

	get mailbox(): Mailbox {
		return (this.#mailbox ??= new Mailbox());
	}

	/** Whether it waits for its key or for its first slot. */
	get isQueued(): boolean {
		return this.#stage !== 'started' && !this.#isParked && this.#ticket?.state !== 'admitted';
	}

	begin(): void {
		const {options} = this.execution.submission;
		const due = options?.delay === undefined ? 0 : timeOf(options.delay);
		void (options?.key === undefined ? this.#waitForTime(due) : this.#waitForKey(options, due));
		if (this.#stage === 'arriving') {
			this.#stage = 'waiting';
		}
	}

	wait({kind, name, until, owner, setWaiting}: Wait): Promise<Received | undefined> {
		const time = until();
		const early = kind === 'receive' ? this.mailbox.take(name) : undefined;
		if (early !== undefined || time <= Date.now()) {
			return Promise.resolve(early);
		}

		return new Promise((resolve, reject) => {
			const stop = (): void => {
				callOff?.();
				stopExpecting?.();
			};

			const wake = (received?: Received): void => {
				stop();
				this.#withSlot(() => {
					release();
					setWaiting(false);
					resolve(received);
				});
			};

			const callOff = time === Infinity ? undefined : atTime(time, wake);
			const stopExpecting = kind === 'receive' ? this.mailbox.expect(name, wake) : undefined;
			setWaiting(true);
			const release = watch({scope: owner}, reason => {
				stop();
				setWaiting(false);
				reject(reason);

				// Its undos follow at once, without a slot.
				this.#setParked(false);
			});

			this.review();
		});
	}

	review(): void {
		if (!this.#isParked && this.#woken === undefined && this.execution.isIdle) {
			this.#leaveSlot();
			this.#setParked(true);
		}
	}

	#waitForKey(options: SubmitOptions, due: number): void {
		const {execution} = this;
		this.#key = this.#queue.keys.join(orderKeyOf(options), {
			owner: execution,
			lifetime: execution.submission.run?.bus.lifetime,
			describe: () =>
				options.event === undefined
					? `the submission of ${quote(firstStepOf(this.#work).name)}`
					: `event ${quote(options.event)}`,
			onRest: this.#setResting.bind(this, true),
		});

		if (!this.#key.isWaiting || !this.#queue.refuseIfFull(execution)) {
			this.#key.whenHeld(this.#waitForTime.bind(this, due));
		}
	}

	#waitForTime(due: number): void {
		const start = this.#start.bind(this);
		this.#setParked(due > 0 && due > Date.now());
		void (this.#isParked
			? (this.#callOffDelay = atTime(due, this.#takeSlot.bind(this, start)))
			: this.#takeSlot(start));
	}

	#start(): void {
		const input = this.#input;
		this.#input = undefined;
		this.#stage = 'started';
		this.execution.start(this.#work, input);
	}

	#end(): void {
		this.#callOffDelay();
		this.#leaveSlot();
		this.#setParked(false);
		this.#key?.leave();
		this.#queue.submissions.delete(this);
		this.#queue.countOut();
	}

	#withSlot(action: () => void): void {
		if (this.#woken !== undefined) {
			this.#woken.push(action);
		} else if (this.#isParked) {
			const woken = (this.#woken = [action]);
			this.#takeSlot(() => {
				this.#woken = undefined;
				for (const goOn of woken) {
					goOn();
				}
			});
		} else {
			action();
		}
	}

	#takeSlot(action: () => void): void {
		const {execution} = this;
		const {gate} = this.#queue;
		this.#setParked(false);
		if (gate === undefined) {
			action();
			return;
		}

		const ticket = (this.#ticket = gate.join(
			claimOn(execution, gate) ? sharing : execution.submission.options?.priority,
		));
		this.#waiter = ticket.state === 'waiting' ? Waiter.of(execution.claims, undefined, {gate, ticket}) : undefined;

		// Only Work with a run has children that could come back here.
		if (execution.submission.run !== undefined) {
			addClaim(execution, (this.#slot ??= {resource: gate, isHeld: false}));
			this.#slot.isHeld = true;
		}

		// What has been accepted is never refused later.
		if (this.#stage !== 'arriving' || ticket.state !== 'waiting' || !this.#queue.refuseIfFull(execution)) {
			gate.whenAdmitted(ticket, action);
		}
	}

	#leaveSlot(): void {
		if (this.#slot !== undefined) {
			this.#slot.isHeld = false;
		}

		if (this.#ticket !== undefined) {
			this.#queue.gate!.leave(this.#ticket);
			this.#ticket = undefined;
			this.#waiter?.leave();
		}
	}

	#setParked(isParked: boolean): void {
		if (isParked !== this.#isParked) {
			this.#isParked = isParked;
			this.#queue.parked += isParked ? 1 : -1;
			this.#key?.setResting(isParked);
		}

		this.#setResting(isParked);
	}

	#setResting(isResting: boolean): void {
		if (isResting !== this.#isResting) {
			this.#isResting = isResting;
			this.execution.submission.run?.setResting?.(isResting);
			this.#queue.countBusy(isResting ? -1 : 1);
		}
	}
}

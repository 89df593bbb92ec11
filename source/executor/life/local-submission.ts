import {quote} from '../../common/arguments.js';
import type {Scope} from '../../common/cancellation.js';
import {addClaim} from '../../common/claims.js';
import {timeOf} from '../../common/time.js';
import {QueueFullError} from '../../errors/queue-full-error.js';
import {Admission, type Applicant} from '../admission/admission.js';
import type {BusyCount} from '../admission/held-up.js';
import {collectingKey} from '../contract/collecting.js';
import {runAsSubmission} from '../contract/own-id.js';
import {isOpen, isQueued, isResting, type Stage} from '../contract/stages.js';
import {StartLine} from '../contract/start-line.js';
import {cancelledError, orderKeyOf, type SubmitOptions, subscriberKey} from '../contract/work-executor.js';
import {firstStepOf} from '../definition/graph.js';
import type {WorkDefinition} from '../definition/work.js';
import {Execution, type ExecutionListener} from '../running/execution.js';
import {type Settings, Submission} from '../running/submission.js';
import {warnOfUnread} from '../running/waiting.js';
import {Collection, type Collector} from './collections.js';
import {IdHold, IdWait} from './id-hold.js';
import type {LocalQueue} from './local-queue.js';
import {LocalWaits, type Sleeper} from './local-waits.js';
import {Mailbox} from './mailbox.js';

const noOptions: SubmitOptions = {};

/**
The life of a submission in this process. Its `stage` says where it stands, and changes only in `enter`. It waits for
its key, for earlier submissions of its id, for its time and for a slot, and then its `execution` runs the steps.
*/
export class LocalSubmission extends Submission implements Applicant, Collector, ExecutionListener, Sleeper {
	readonly execution: Execution;
	stage: Stage = 'arriving';
	/** Whether an `enqueue` has made it or joined it, and so has seen to it that its end is heard of. */
	isEnqueued = false;
	/** Whether its caller chose its id, which a step could then enqueue again. */
	hasChosenId: boolean;
	older: LocalSubmission | undefined = undefined;
	newer: LocalSubmission | undefined = undefined;
	private readonly queue: LocalQueue<LocalSubmission>;
	private readonly work: WorkDefinition;
	/** Until it starts. */
	private input: unknown;
	/** There unless it could start at once, and nobody can address it. */
	private admission: Admission | undefined = undefined;
	/** From its start on. */
	private idHold: IdHold | undefined = undefined;
	private idWait: IdWait | undefined = undefined;
	/** When it may start, if that is not at once. */
	private due: number | undefined = undefined;
	private collection: Collection | undefined = undefined;
	private callOffDelay: (() => void) | undefined = undefined;
	private ownMailbox: Mailbox | undefined = undefined;
	/** While it is waking, the lanes that may go on. */
	private woken: Array<() => void> | undefined = undefined;

	constructor(
		queue: LocalQueue<LocalSubmission>,
		settings: Settings,
		work: WorkDefinition,
		input: unknown,
		options: SubmitOptions | undefined,
	) {
		super(settings, options);
		this.queue = queue;
		this.work = work;
		this.input = input;
		this.rateKeeper = queue.rates;
		this.hasChosenId = options?.id !== undefined && options[subscriberKey] === undefined;
		this.execution = new Execution(this, 'root', this.run?.owner);
		this.execution.listener = this;
		queue.count(this.stage, 1);
	}

	get event(): SubmitOptions['event'] {
		return this.options?.event;
	}

	get givenId(): string | undefined {
		return this.options?.id;
	}

	get mailbox(): Mailbox {
		return (this.ownMailbox ??= new Mailbox());
	}

	/** Whether it has yet to be given its first slot, for any reason but its own delay. */
	get isQueued(): boolean {
		return isQueued(this.stage) && !this.admission!.hasSlot;
	}

	get owner(): Execution {
		return this.execution;
	}

	get lifetime(): Scope | undefined {
		return this.run?.bus.lifetime;
	}

	get canHaveChildren(): boolean {
		return this.run !== undefined;
	}

	get busyCounts(): BusyCount[] {
		const ofBus = this.run?.busyCount;
		return ofBus === undefined ? [this.queue] : [this.queue, ofBus];
	}

	describe(): string {
		const {event} = this;
		return event === undefined ? `the submission of ${quote(firstStepOf(this.work).name)}` : `event ${quote(event)}`;
	}

	/**
	Sets it on its way, unless it was aborted from the start.

	@param waits Whether any of its Work sleeps or receives.
	*/
	arrive(waits: boolean): void {
		const {queue, options = noOptions} = this;
		const {id, key, perKey, delay} = options;
		if (this.stage !== 'arriving') {
			return;
		}

		if (!waits && queue.lines.slots === undefined && id === undefined && key === undefined && delay === undefined) {
			this.start();
			return;
		}

		this.admission = new Admission(queue.lines, this);
		this.waitKeeper = waits ? new LocalWaits(this, queue.timetable) : undefined;
		if (id !== undefined) {
			this.idWait = this.waitForEarlier(id);
		}

		queue.submissions.add(this);
		this.due = delay === undefined ? undefined : timeOf(delay);
		if (options[collectingKey] !== undefined) {
			this.collection = queue.collections.open(this, this.input as object, options);
		}

		if (key === undefined) {
			this.awaitId();
		} else {
			this.admission.takeKey(orderKeyOf(options), this.awaitId.bind(this), perKey);
		}

		// It need not wait in any line, and goes on after those who were let in just before it.
		if (this.stage === 'arriving') {
			this.enter('awaiting slot');
		}
	}

	/** What has been accepted is never refused later. */
	mustWait(what: 'key' | 'slot'): void {
		const {isOverfull, maxQueued} = this.queue.lines;
		if (this.stage === 'arriving' && isOverfull) {
			this.execution.refuse(
				new QueueFullError(`The executor's queue is full: \`maxQueued\` is ${maxQueued}`, maxQueued),
			);
		} else if (this.stage !== 'waking') {
			this.enter(what === 'key' ? 'awaiting key' : 'awaiting slot');
		}
	}

	/** One that waits only for a slot keeps its place. */
	moveTo(due: number, startLine: StartLine | undefined): void {
		this.due = due;
		if (this.stage !== 'delayed') {
			return;
		}

		this.callOffDelay!();
		const goOn = (): void => {
			if (this.stage === 'delayed') {
				this.awaitTime();
			}
		};
		if (startLine === undefined || due > Date.now()) {
			goOn();
		} else {
			startLine.whenOpen(goOn);
		}
	}

	sleepIfIdle(): void {
		if (this.stage === 'running' && this.execution.isIdle) {
			this.admission!.leaveSlot();
			this.enter('asleep');
		}
	}

	wake(goOn: () => void): void {
		if (this.stage === 'waking') {
			this.woken!.push(goOn);
		} else if (this.stage === 'asleep') {
			this.woken = [goOn];
			this.enter('waking');
			this.admission!.takeSlot(this.options?.priority, this.resume.bind(this));
		} else {
			goOn();
		}
	}

	cancel(): void {
		if (this.idHold !== undefined) {
			this.idHold.isCancelled = true;
		}

		this.execution.cancel(cancelledError());
	}

	failing(): void {
		// Its undos follow at once, and wait for no slot.
		if (this.stage === 'waking') {
			this.admission!.leaveSlot();
		}

		this.collection?.close();
		this.callOffDelay?.();
		this.idWait?.callOff();
		this.enter('undoing');
	}

	settled(): void {
		const {admission, idHold, queue} = this;
		this.collection?.close();
		if (admission !== undefined) {
			queue.submissions.delete(this);
			admission.leave();
		}

		this.idWait?.callOff();
		idHold?.answered();
		if (idHold?.isHeld) {
			queue.lingeringIds.add(idHold);
		}

		this.enter(this.stage === 'arriving' ? 'refused' : 'over');
		if (this.ownMailbox !== undefined) {
			warnOfUnread(this.settings.logger, this.place(`the submission ${quote(this.id)}`), this.ownMailbox.unread);
		}
	}

	/** A later submission of its id has waited long enough. */
	evict(): void {
		this.admission!.evict();
	}

	override trackLateUndo(ending: Promise<void>): void {
		super.trackLateUndo(ending);
		if (this.idHold !== undefined) {
			void ending.then(this.idHold.keepFor('a step that was given up on'));
		}
	}

	/** The new stage is counted before the old one is counted out, so that nothing looks idle in between. */
	private enter(stage: Stage): void {
		const earlier = this.stage;
		this.stage = stage;
		this.queue.count(stage, 1);
		this.admission?.setResting(isResting(stage));
		this.run?.moved?.(stage);
		this.queue.count(earlier, -1);
	}

	/** Gives nothing unless an earlier submission of its id has been given up on, and some of that still runs. */
	private waitForEarlier(id: string): IdWait | undefined {
		const {queue, event, execution} = this;

		// Many programs never look for an id, and so never pay for the index.
		if (queue.undoing === 0 && queue.lingeringIds.isEmpty) {
			return undefined;
		}

		const undoing = queue.submissions.find(event, id).filter(({stage}) => stage === 'undoing');
		const holds = [...undoing.flatMap(({idHold}) => idHold ?? []), ...queue.lingeringIds.find(event, id)];

		// An undo that awaits a child of its own id would wait for itself.
		const earlier = holds.filter(hold => hold.isHeld && !execution.claims.includes(hold));
		return earlier.length === 0 ? undefined : new IdWait(earlier, execution.logger);
	}

	private awaitId(): void {
		if (this.idWait === undefined || this.idWait.isOver) {
			this.awaitTime();
			return;
		}

		this.enter('awaiting id');
		void this.idWait.over.then(() => {
			if (isOpen(this.stage)) {
				this.awaitTime();
			}
		});
	}

	private awaitTime(): void {
		const {due} = this;
		const {timetable} = this.queue;
		if (due === undefined || !timetable.isAhead(due)) {
			this.awaitSlot();
			return;
		}

		this.callOffDelay = timetable.add(due, this.awaitSlot.bind(this));
		this.enter('delayed');
	}

	private awaitSlot(): void {
		if (this.stage !== 'arriving') {
			this.enter('awaiting slot');
		}

		this.admission!.takeSlot(this.options?.priority, this.start.bind(this));
	}

	private start(): void {
		const {givenId} = this;
		this.collection?.close();
		if (givenId !== undefined) {
			this.idHold = new IdHold(this.event, givenId, this);
			addClaim(this.execution, this.idHold);
		}

		const startLine = this.run?.startLine;
		this.enter('running');
		if (startLine === undefined) {
			this.runSteps();
		} else {
			startLine.whenOpen(this.runSteps.bind(this));
		}
	}

	private runSteps(): void {
		const {execution, work, input} = this;
		this.input = undefined;
		if (!isOpen(this.stage)) {
			return;
		}

		if (this.hasChosenId) {
			runAsSubmission(this.key, execution.start.bind(execution, work, input, ''));
		} else {
			execution.start(work, input);
		}
	}

	private resume(): void {
		const woken = this.woken!;
		this.woken = undefined;
		this.enter('running');
		for (const goOn of woken) {
			goOn();
		}
	}
}

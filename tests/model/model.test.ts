import assert from 'node:assert/strict';
import test from 'ava';
import {NextCalledTwiceError} from 'chainbus';
import fc from 'fast-check';
import {flush, setup} from '../helpers/index.js';
import {Model} from './model.js';
import {handlerStyles, stepStyles} from './styles.js';

const oneOf = values => fc.constantFrom(...values);
const events = ['a', 'n:b'];
const selector = oneOf([...events, ...events, 'n:*', '*']);
const registration = (kind, styles, more) =>
	fc.record({
		type: fc.constant('register'),
		kind: fc.constant(kind),
		style: oneOf(styles),
		event: selector,
		priority: oneOf([0, 0, 1, -1]),
		group: oneOf([undefined, 'g']),
		once: oneOf([false, false, false, true]),
		...more,
	});

// Styles that let the event through are the more common, or few runs would get far.
const passing = ['bare', 'returned', 'awaited', 'slow, awaited', 'slow, bare', 'callback'];
const anyRegistration = fc.oneof(
	{weight: 6, arbitrary: registration('handler', [...passing, ...passing, ...Object.keys(handlerStyles)])},
	registration('before', ['passes', 'passes', 'rejects']),
	registration('work', Object.keys(stepStyles), {event: oneOf(events), once: fc.constant(false)}),
	registration('error', ['sees', 'recovers']),
	registration('after', ['notes'], {once: fc.constant(false)}),
);
const operation = fc.oneof(
	{
		weight: 5,
		arbitrary: fc.record({
			type: fc.constant('emit'),
			event: oneOf(events),
			method: oneOf(['emit', 'emitAsync', 'emitSettled']),
			aborts: oneOf([false, false, true]),
		}),
	},
	{weight: 2, arbitrary: anyRegistration},
	{weight: 2, arbitrary: fc.record({type: fc.constant('remove'), index: fc.nat(20)})},
	fc.record({type: fc.constant('switch'), target: oneOf([...events, '*', '.g'])}),
);

/** Plays operations on a real bus and on the model side by side. */
class World {
	model = new Model();
	runs = [];
	thrown = [];
	secondNexts = 0;
	delivered = new Set();
	violations = [];

	constructor(scheduler) {
		Object.assign(this, setup(), {later: () => scheduler.schedule(Promise.resolve())});
	}

	/** An assertion inside a handler would be taken for that handler's failure, so it is kept for later. */
	tell(run, method, ...parameters) {
		try {
			run.model[method](...parameters);
		} catch (error) {
			this.violations.push(error);
		}
	}

	turnFor(entry, run, next, realRun) {
		let hasCalledNext = false;
		const tell = (method, ...parameters) => this.tell(run, method, ...parameters);
		const newError = () => {
			tell('failed', entry, hasCalledNext);
			return this.thrown[this.thrown.push(new Error(entry.name)) - 1];
		};

		tell('started', entry);
		const turn = {
			later: this.later,
			end: () => void run.model.open.delete(entry),
			goOn: () => tell('calledNext', entry),
			resumed: hasRejected => tell('resumed', entry, hasRejected),
			nextWithError: () => next(newError()),
			next() {
				hasCalledNext = true;
				turn.goOn();
				return next();
			},
			nextAgain: () => {
				this.secondNexts++;
				tell('failed', entry, true);
				next();
			},
			stop(isHard = false) {
				tell('stopped', isHard);
				turn.end();
				return isHard ? realRun.stop() : undefined;
			},
			throw() {
				turn.end();
				throw newError();
			},
		};
		return turn;
	}

	register(given) {
		const entry = {...given, name: `${this.model.entries.length} ${given.kind} ${given.style}`, removed: false};
		const {kind, style, event, priority, group, once} = entry;
		const options = {priority, group, times: once ? 1 : undefined, callback: style.startsWith('callback')};
		const step = run => stepStyles[style](this.turnFor(entry, run));
		const subscribe = {
			handler: () =>
				this.bus.on(
					event,
					(run, name, next, realRun) => handlerStyles[style](this.turnFor(entry, run, next, realRun)),
					options,
				),
			before: () => this.bus.before(event, step, options),
			work: () => this.bus.work(event, {name: entry.name, func: step}, {group}),
			after: () =>
				this.bus.after(
					event,
					(run, name, {status}) => run.after.push(entry.name) && run.statuses.push(status),
					options,
				),
			error: () =>
				this.bus.onError(
					event,
					(error, run, name, next) => {
						this.delivered.add(error);
						this.tell(run, 'started', entry);
						return style === 'recovers' ? next() : undefined;
					},
					options,
				),
		}[kind];

		if (kind !== 'work' || !this.bus.getWork(event)) {
			this.model.entries.push(Object.assign(entry, {subscription: subscribe()}));
		}
	}

	remove({index}) {
		const entry = this.model.entries[index % this.model.entries.length];
		entry.removed = true;
		entry.subscription();
	}

	switch({target}) {
		const wasDisabled = this.model.disabled.delete(target);
		this.bus[wasDisabled ? 'enable' : 'disable'](target);
		if (!wasDisabled) {
			this.model.disabled.add(target);
		}
	}

	emit({event, method, aborts}) {
		const run = {model: this.model.emit(event), method, after: [], statuses: [], answers: []};
		const controller = new AbortController();
		const options = aborts && method !== 'emit' ? {signal: controller.signal} : undefined;
		const answer = this.bus[method](event, run, options);
		this.runs.push(run);
		if (method === 'emit') {
			assert.equal(answer, run.model !== undefined, 'emit says whether it was skipped');
			return;
		}

		const take = ({status, error}) => run.answers.push(status) && this.delivered.add(error);
		answer.then(
			value => take(method === 'emitSettled' ? value : {status: 'resolved'}),
			error => take({status: error === 'abort' ? 'aborted' : 'failed', error}),
		);
		if (options && run.model) {
			this.later().then(() => {
				run.model.aborted();
				controller.abort('abort');
			});
		}
	}

	checkAtRest() {
		assert.ifError(this.violations[0]);
		for (const {model, method, after, statuses, answers} of this.runs) {
			model?.atRest();
			const reported = model ? model.reported : {status: 'skipped', after: []};
			const status =
				method === 'emitAsync' && !['failed', 'aborted'].includes(reported?.status) ? 'resolved' : reported?.status;
			assert.deepEqual(answers, reported && method !== 'emit' ? [status] : [], 'a run settles once, when it is over');
			assert.deepEqual(after, reported?.after ?? [], 'after hooks run once');
			assert.ok(
				statuses.every(told => told === reported.status),
				'after hooks are told how it ended',
			);
		}
	}

	checkAtEnd() {
		const delivered = new Set([...this.delivered, ...this.logged()]);
		assert.ok(
			this.runs.every(({model}) => model?.isOver ?? true),
			'every run ends',
		);
		assert.ok(
			this.thrown.every(error => delivered.has(error)),
			'every error is delivered somewhere',
		);
		assert.equal(
			[...delivered].filter(error => error instanceof NextCalledTwiceError).length,
			this.secondNexts,
			'every second next() is reported',
		);
	}
}

// An unhandled rejection fails the file, as AVA watches for them.
test('random programs behave as the model says', async t => {
	const numRuns = Number(process.env.MODEL_RUNS ?? 600);
	const seed = Number(process.env.MODEL_SEED ?? 20_261);
	t.timeout(60_000 + numRuns * 50);
	let runCount = 0;

	await fc.assert(
		fc.asyncProperty(
			fc.scheduler(),
			fc.array(anyRegistration, {minLength: 1, maxLength: 14, size: 'max'}),
			fc.array(operation, {minLength: 1, maxLength: 12, size: 'max'}),
			async (scheduler, first, operations) => {
				const world = new World(scheduler);
				for (const entry of first) {
					world.register(entry);
				}

				for (const step of operations) {
					world
						.later()
						.then(() => world[step.type](step))
						.catch(error => world.violations.push(error));
				}

				while (scheduler.count() > 0) {
					await scheduler.waitNext(1);
					await flush();
					world.checkAtRest();
				}

				world.checkAtEnd();
				assert.equal(
					await Promise.race([world.bus.drain(), flush().then(() => 'pending')]),
					undefined,
					'the bus drains',
				);
				runCount += world.runs.length;
			},
		),
		{seed, numRuns, includeErrorInReport: true},
	);

	t.true(runCount > numRuns);
});

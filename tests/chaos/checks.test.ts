import test from 'ava';
import {findViolations} from './checks.js';
import {isLeftover} from './stores/redis.js';
import {subscribers} from './work.js';

const aborted = {status: 'failed', error: new DOMException('Aborted', 'AbortError')};
const declined = {status: 'failed', error: new Error('ship declined job')};
const succeeded = {status: 'succeeded', value: {receipts: ['reserve', 'charge', 'ship']}};
const gaveUp = {answer: {error: new Error('The caller gave up')}, hasAborted: true, gaveUp: true};

const cutOff = step => [`begin ${step}`, `effect ${step}`];
const ran = (...steps) => steps.flatMap(step => [...cutOff(step), `end ${step}`]);

const names = Object.keys(subscribers);

/** A made-up job. Each line of its history is a type, a step and maybe a key. The subscribers in `heard` run after that. */
function recordOf(
	history,
	stored,
	{
		caller = {answer: stored},
		timesTaken = 1,
		heard = stored.status === 'succeeded' ? names : [],
		queued = heard,
		from = 0,
		...job
	} = {},
) {
	const ofSteps = history.map(line => {
		const [type, step, key = step] = line.split(' ');
		return {type, step, key, receipt: key};
	});
	const ofSubscribers = heard.map(subscriber => ({
		type: 'heard',
		subscriber,
		delivery: subscriber,
		receipts: succeeded.value.receipts,
	}));
	return {
		job: {id: 'job', manner: 'waits', ...job},
		callers: [caller],
		stored: {...stored, timesTaken},
		entries: [...ofSteps, ...ofSubscribers].map((entry, index) => ({
			...entry,
			at: from + index,
			time: index,
			by: 'worker',
		})),
		deliveries: Object.fromEntries(queued.map(name => [name, {hasSucceeded: true, timesTaken: 1}])),
	};
}

/** The names of the checks that a run fails. */
const failedBy = (records, more) =>
	findViolations({records, problems: [], faults: [], leftovers: [], ...more}).map(violation => violation.split(':')[0]);

const judge = (history, stored, {faults = [], ...options} = {}) =>
	failedBy([recordOf(history, stored, options)], {faults});

test('the chaos checks pass a job that succeeds whole, or is undone whole', t => {
	t.deepEqual(judge([...cutOff('reserve'), ...ran('reserve', 'charge', 'ship')], succeeded), []);
	t.deepEqual(
		judge([...ran('reserve', 'charge'), 'undo charge', 'undo charge', 'undo reserve'], declined, {failsAt: 'ship'}),
		[],
	);
});

test('each chaos check fails on what it is for', t => {
	const whole = ran('reserve', 'charge', 'ship');
	t.deepEqual(judge([], declined), ['ends as planned']);
	t.deepEqual(judge(whole, succeeded, {holdsAt: 'ship', caller: gaveUp}), ['ends as planned']);
	t.deepEqual(judge([...whole, 'undo reserve'], succeeded), ['all effects or none']);
	t.deepEqual(judge([...ran('reserve', 'charge'), 'undo charge'], declined, {failsAt: 'ship'}), [
		'all effects or none',
	]);
	t.deepEqual(judge(whole, succeeded, {caller: {}}), ['callers have the answer']);
	t.deepEqual(judge(whole, succeeded, {caller: {answer: declined}}), ['callers have the answer']);
	t.deepEqual(judge(whole, succeeded, {caller: {answer: {error: new Error('It is full')}, metRefusal: true}}), [
		'callers have the answer',
	]);
	t.deepEqual(judge(whole, succeeded, {sleeps: 50}), ['waits are kept']);
	t.deepEqual(judge(whole, succeeded, {manner: 'sends'}), ['waits are kept']);
	t.deepEqual(judge([...ran('reserve'), 'sleep', ...whole], succeeded, {timesTaken: 2}), ['waits are kept']);
	t.deepEqual(judge(whole, succeeded, {caller: {answer: succeeded, wasCancelled: true}}), ['ends as planned']);
	t.deepEqual(judge(['begin reserve other', ...whole], succeeded), ['a step has one key']);
	t.deepEqual(judge([...whole, ...ran('reserve')], succeeded, {timesTaken: 2}), ['steps go forward']);
	t.deepEqual(judge([...ran('reserve', 'charge'), 'undo reserve', 'undo charge'], declined, {failsAt: 'ship'}), [
		'undos go backward',
	]);
});

test('an effect may outlast a job only if the job was aborted and that step lost its worker', t => {
	const history = [...ran('reserve'), ...cutOff('charge')];
	const faults = [{kind: 'kill', worker: 'worker'}];
	t.deepEqual(judge([...history, 'undo reserve'], aborted, {caller: gaveUp, timesTaken: 2}), []);
	t.deepEqual(judge([...history, 'undo reserve'], aborted, {caller: gaveUp, faults}), []);

	t.deepEqual(judge([...history, 'undo reserve'], aborted, {caller: gaveUp}), ['all effects or none']);
	t.deepEqual(judge([...history, 'end charge', 'undo reserve'], aborted, {caller: gaveUp, faults}), [
		'all effects or none',
	]);
	t.deepEqual(judge(history, aborted, {caller: gaveUp, timesTaken: 2}), ['all effects or none']);
	t.deepEqual(judge([...history, 'undo reserve'], declined, {failsAt: 'ship', timesTaken: 2}), ['all effects or none']);
});

test('the check of messages fails on one that is doubled, lost or out of order', t => {
	const received = message =>
		judge(ran('reserve', 'charge', 'ship'), {...succeeded, value: {...succeeded.value, message}}, {manner: 'sends'});
	t.deepEqual(received('deposit of job and rest of job'), []);
	for (const message of ['deposit of job and deposit of job', 'rest of job', 'rest of job and deposit of job']) {
		t.deepEqual(received(message), ['waits are kept']);
	}
});

test('the check of subscribers fails on a job too few or too many, another result, and a failure that is heard of', t => {
	const whole = ran('reserve', 'charge', 'ship');
	const failed = ['subscribers get one job'];
	for (const name of names) {
		t.deepEqual(judge(whole, succeeded, {heard: names.filter(other => other !== name)}), failed);
		t.deepEqual(judge(whole, succeeded, {heard: [...names, name]}), failed);
		t.deepEqual(judge([], declined, {failsAt: 'ship', heard: [name], queued: []}), failed);
		t.deepEqual(judge([], aborted, {caller: gaveUp, queued: [name]}), failed);
	}

	const takenTwice = recordOf(whole, succeeded, {heard: [...names, 'mail']});
	takenTwice.deliveries.mail.timesTaken = 2;
	t.deepEqual(failedBy([takenTwice]), []);
	for (const change of [{delivery: 'other'}, {receipts: []}]) {
		t.deepEqual(
			failedBy([{...takenTwice, entries: takenTwice.entries.with(-1, {...takenTwice.entries.at(-1), ...change})}]),
			failed,
		);
	}
});

test('the check of keys fails on a job or a keyed subscriber that overtakes', t => {
	const inTurn = (turn, from, history = ran('reserve', 'charge', 'ship'), stored = succeeded) => ({
		...recordOf(history, stored, {key: 'key', from}),
		turn,
	});
	const overtakes = (...records) => failedBy(records).includes('keys keep their order');
	t.false(overtakes(inTurn(1, 0), inTurn(2, 100)));
	t.true(overtakes(inTurn(2, 0), inTurn(1, 100)));
	t.true(overtakes(inTurn(1, 0), inTurn(2, 5)));
	t.true(overtakes(inTurn(1, 0, [...ran('reserve'), 'begin charge', 'undo reserve'], declined), inTurn(2, 3)));

	for (const [name, {isKeyed}] of Object.entries(subscribers)) {
		const first = inTurn(1, 0);
		first.entries.find(({subscriber}) => subscriber === name).at = 200;
		t.is(overtakes(first, inTurn(2, 100)), isKeyed);
	}
});

test('the check of what is left in Redis fails on a line, and on any other key that would stay for good', t => {
	const left = (name, expires) =>
		failedBy([], {leftovers: [`bull:chaos:chainbus:${name}`].filter(key => isLeftover(key, expires))});
	t.deepEqual([left('subscribers', false), left('receipt:a', true)], [[], []]);
	for (const [name, expires] of [
		['line:a', true],
		['contended-lines', false],
		['receipt:a', false],
	]) {
		t.deepEqual(left(name, expires), ['nothing is left']);
	}
});

test('the check of transactions fails on a job without its commit, and on a commit without its job', t => {
	const whole = ran('reserve', 'charge', 'ship');
	const absent = {status: 'absent', error: new Error('There is no such job')};
	const rolledBack = {answer: {error: new Error('The caller rolled back')}, isRolledBack: true};
	const failed = ['a job goes with its transaction'];
	t.deepEqual(judge(whole, succeeded, {manner: 'commits'}), []);
	t.deepEqual(judge([], absent, {manner: 'rolls back', caller: rolledBack}), []);
	t.deepEqual(judge([], absent, {manner: 'commits', caller: {...rolledBack, transactionError: new Error('Cut')}}), []);

	t.deepEqual(judge(whole, succeeded, {manner: 'rolls back', caller: rolledBack}), failed);
	t.deepEqual(judge([], absent, {manner: 'commits', caller: rolledBack}), failed);
	t.deepEqual(judge([], absent, {manner: 'commits'}), ['ends as planned']);
	t.deepEqual(
		judge([], absent, {manner: 'commits', isCalm: true, caller: {...rolledBack, transactionError: new Error('Cut')}}),
		failed,
	);
});

test('the check of transactional steps fails on a row too few or too many, and on the row of another attempt', t => {
	const rowsOf = lines => lines.map(line => line.split(' ')).map(([writer, mark]) => ({writer, mark}));
	const booked = {...succeeded, value: {...succeeded.value, booking: 'a'}};
	const whole = (...rows) =>
		failedBy([{...recordOf(ran('reserve', 'charge', 'ship'), booked), bookings: rowsOf(rows)}]);
	const held = recordOf([...ran('reserve', 'charge'), 'undo charge', 'undo reserve'], aborted, {
		caller: gaveUp,
		holdsAt: 'book',
	});
	const failed = ['rows are written once'];
	t.deepEqual(whole('book a', 'tally'), []);
	t.deepEqual(failedBy([{...held, bookings: []}]), []);

	for (const rows of [
		['tally'],
		['book a'],
		['book b', 'tally'],
		['book a', 'book b', 'tally'],
		['book a', 'tally', 'tally'],
	]) {
		t.deepEqual(whole(...rows), failed);
	}

	t.deepEqual(failedBy([{...held, bookings: rowsOf(['book a'])}]), failed);
	t.deepEqual(failedBy([{...held, bookings: rowsOf(['tally'])}]), failed);
});

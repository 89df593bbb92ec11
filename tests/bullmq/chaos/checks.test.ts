import test from 'ava';
import {findViolations} from './checks.js';

const aborted = {status: 'failed', error: new DOMException('Aborted', 'AbortError')};
const declined = {status: 'failed', error: new Error('ship declined job')};
const succeeded = {status: 'succeeded', value: {receipts: ['reserve', 'charge', 'ship']}};
const gaveUp = {answer: {error: new Error('The caller gave up')}, hasAborted: true, gaveUp: true};

const cutOff = step => [`begin ${step}`, `effect ${step}`];
const ran = (...steps) => steps.flatMap(step => [...cutOff(step), `end ${step}`]);

/** The names of the checks that a made-up job fails. Each line of its history is a type, a step and maybe a key. */
function judge(history, stored, {caller = {answer: stored}, timesTaken = 1, faults = [], ...job} = {}) {
	const entries = history.map((line, at) => {
		const [type, step, key = step] = line.split(' ');
		return {type, step, key, receipt: key, at, time: at, by: 'worker'};
	});
	const record = {job: {id: 'job', manner: 'waits', ...job}, callers: [caller], stored: {...stored, timesTaken}, entries};
	return findViolations({records: [record], problems: [], faults}).map(violation => violation.split(':')[0]);
}

test('the chaos checks pass a job that succeeds whole, or is undone whole', t => {
	t.deepEqual(judge([...cutOff('reserve'), ...ran('reserve', 'charge', 'ship')], succeeded), []);
	t.deepEqual(judge([...ran('reserve', 'charge'), 'undo charge', 'undo charge', 'undo reserve'], declined, {failsAt: 'ship'}), []);
});

test('each chaos check fails on what it is for', t => {
	const whole = ran('reserve', 'charge', 'ship');
	t.deepEqual(judge([], declined), ['ends as planned']);
	t.deepEqual(judge(whole, succeeded, {holdsAt: 'ship', caller: gaveUp}), ['ends as planned']);
	t.deepEqual(judge([...whole, 'undo reserve'], succeeded), ['all effects or none']);
	t.deepEqual(judge([...ran('reserve', 'charge'), 'undo charge'], declined, {failsAt: 'ship'}), ['all effects or none']);
	t.deepEqual(judge(whole, succeeded, {caller: {}}), ['callers have the answer']);
	t.deepEqual(judge(whole, succeeded, {caller: {answer: declined}}), ['callers have the answer']);
	t.deepEqual(judge(whole, succeeded, {caller: {answer: {error: new Error('OOM command not allowed')}}}), ['callers have the answer']);
	t.deepEqual(judge(whole, succeeded, {sleeps: 50}), ['waits are kept']);
	t.deepEqual(judge(whole, succeeded, {manner: 'sends'}), ['waits are kept']);
	t.deepEqual(judge([...ran('reserve'), 'sleep', ...whole], succeeded, {timesTaken: 2}), ['waits are kept']);
	t.deepEqual(judge(whole, succeeded, {caller: {answer: succeeded, wasCancelled: true}}), ['ends as planned']);
	t.deepEqual(judge(['begin reserve other', ...whole], succeeded), ['a step has one key']);
	t.deepEqual(judge([...whole, ...ran('reserve')], succeeded, {timesTaken: 2}), ['steps go forward']);
	t.deepEqual(judge([...ran('reserve', 'charge'), 'undo reserve', 'undo charge'], declined, {failsAt: 'ship'}), ['undos go backward']);
});

test('an effect may outlast a job only if the job was aborted and that step lost its worker', t => {
	const history = [...ran('reserve'), ...cutOff('charge')];
	const faults = [{kind: 'kill', worker: 'worker'}];
	t.deepEqual(judge([...history, 'undo reserve'], aborted, {caller: gaveUp, timesTaken: 2}), []);
	t.deepEqual(judge([...history, 'undo reserve'], aborted, {caller: gaveUp, faults}), []);

	t.deepEqual(judge([...history, 'undo reserve'], aborted, {caller: gaveUp}), ['all effects or none']);
	t.deepEqual(judge([...history, 'end charge', 'undo reserve'], aborted, {caller: gaveUp, faults}), ['all effects or none']);
	t.deepEqual(judge(history, aborted, {caller: gaveUp, timesTaken: 2}), ['all effects or none']);
	t.deepEqual(judge([...history, 'undo reserve'], declined, {failsAt: 'ship', timesTaken: 2}), ['all effects or none']);
});

import test from 'ava';
import {findPacingViolations} from './pacing-checks.js';

function recordOf(id, index, change = entries => entries) {
	const collected = subscriber => ({type: 'collected', subscriber, delivery: id, jobs: [id]});
	const entries = [collected('digest'), collected('index'), {type: 'enter'}, {type: 'call'}, {type: 'leave'}];
	return {
		job: {id, isCalm: true},
		stored: {status: 'succeeded'},
		entries: change(entries.map((entry, at) => ({...entry, at: 10 * index + at, time: 100 * index}))),
	};
}

const judge = change =>
	findPacingViolations({records: [...'abcde'].map((id, index) => recordOf(id, index, change)), faults: []}).join();

test('the checks of pacing pass jobs that keep to it', t => {
	t.is(judge(), '');
});

test('each check of pacing fails on what it is for', t => {
	t.regex(
		judge(entries => entries.slice(1)),
		/not in exactly one batch/,
	);
	t.regex(
		judge(entries => [...entries, {...entries[0], delivery: 'other'}]),
		/not in exactly one batch/,
	);
	t.regex(
		judge(entries => entries.toSpliced(1, 1)),
		/last of its burst/,
	);
	t.regex(
		judge(entries => entries.map(entry => ({...entry, at: entry.at % 10}))),
		/5 jobs of one key ran at once/,
	);
	t.regex(
		judge(entries => entries.map(entry => ({...entry, time: 0}))),
		/5 calls started within one window/,
	);
});

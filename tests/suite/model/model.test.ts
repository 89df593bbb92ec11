import {readFileSync} from 'node:fs';
import test from 'ava';
import {onEveryStore} from '../harness/index.js';
import {compare, shrink} from './compare.js';
import {differences} from './differences.js';
import {programFor} from './programs.js';

// For a long run: npm run test:executors
const runs = Number(process.env.MODEL_RUNS ?? 60);
const seed = Number(process.env.MODEL_SEED ?? 1);

/** The seconds that a store gets to catch up with one call. Only a play that differs takes them. */
const patience = 20;

/** What the programs of the default run have to get as far as, so that the model cannot go blind unnoticed. */
const signs = {
	'a result': /"status":"completed"/,
	'a failure': /"status":"failed"/,
	'a cancelled run': /"status":"aborted".*CANCELLED/,
	'a message that is read': /reads #/,
	'a message that is not': /^warning: unread/,
	'a sleep that ends': /wakes/,
	'a retry': /attempt 2/,
	'error Work': /falls back/,
	'a signal that fires': /^signal of/,
	'an undo that is held open': /has undone/,
	'an undo that fails': /^logged: .*failed to undo/,
	'a child': /child \d finishes/,
	'a subscriber': /^input of/,
	'events that are collected': /^collected for/,
	'an error handler': /^error handler/,
	'a step that enqueues its own id': /^warning: own id/,
};

onEveryStore('random programs show a user the same as they do in process', async (t, start, startInProcess) => {
	t.timeout(180_000 + runs * 10_000);
	const starters = {start, startInProcess};
	const unseen = new Map(Object.entries(signs));
	for (let run = 0; run < runs; run++) {
		const program = programFor(seed + run);
		const {lines, report} = await compare(starters, program, patience);
		if (report) {
			t.fail(`MODEL_SEED=${seed + run} MODEL_RUNS=1 plays this again.\n${await shrink(starters, program, report)}`);
		}

		for (const [name, sign] of unseen) {
			if (lines.some(line => sign.test(line))) {
				unseen.delete(name);
			}
		}
	}

	const isDefaultRun = process.env.MODEL_RUNS === undefined && process.env.MODEL_SEED === undefined;
	t.deepEqual(isDefaultRun ? [...unseen.keys()] : [], [], 'the programs get as far as each feature');
});

test('the model allows exactly the differences that the manual lists', t => {
	const page = readFileSync(new URL('../../../docs/reference/executors.md', import.meta.url), 'utf8');
	const [, ...rows] = Array.from(page.matchAll(/^\| (.+?) \|/gm), ([, title]) => title);
	t.deepEqual(Object.keys(differences).sort(), rows.sort());
});

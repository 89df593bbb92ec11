// Shows that the model test can fail: breaks a copy of the dispatcher in one way at a time, and expects the test to notice.
import assert from 'node:assert/strict';
import {spawnSync} from 'node:child_process';
import {cpSync, readFileSync, symlinkSync, writeFileSync} from 'node:fs';
import path from 'node:path';
import {createConsumer, root} from './consumer.js';

const faults = [
	['a removed handler still starts', 'run/turn.ts', 'if (!step.removed) {', 'if (step) {'],
	['handlers start after the run has ended', 'run/turn.ts', 'if (run.status !== undefined) {\n\t\treturn undefined;', 'if (run.isOver) {\n\t\treturn undefined;'],
	['a second next() goes unnoticed', 'run/turn.ts', 'if (fails || (flags & called) !== 0) {', 'if (fails) {'],
	['a rethrown error is offered again', 'run/turn.ts', '(flags & spent) !== 0 && run.hasHandedOut(error)', 'false'],
	['await next() does not wait for downstream', 'run/turn.ts', 'child.open === 0 || run.isOver', 'true'],
	['a bare next() leaves an unhandled rejection', 'run/turn.ts', 'this.parent!.downstream!.catch(noop);', ''],
	['a late next() revives a run after run.stop()', 'run/run.ts', ' || this.stops > 0', ''],
	['an abort does not settle the run', 'run/run.ts', 'turn.settlePromise();\n\t\t}\n\n\t\tsettle(this);', 'turn.settlePromise();\n\t\t}'],
	['a further failure is dropped', 'run/failure.ts', '!failure.replaces)) {\n\t\tlogFailure(run, failure);', '!failure.replaces)) {'],
	['after hooks run again after a late next()', 'run/run.ts', 'this.extras.replies = undefined;', ''],
	['recovery starts the chain over', 'run/recovery.ts', 'advance(this.run, this.failure.resumeAt, this)', 'advance(this.run, this.failure.resumeAt - 1, this)'],
	['a sprint forgets which handlers returned', 'run/sprint.ts', 'run.unwound++;', ''],
	['lower priority goes first', 'plan/stages.ts', 'b.priority - a.priority', 'a.priority - b.priority'],
	['a changed pattern leaves old plans', 'plan/planner.ts', 'this.plans.clear();', ''],
];

const {directory} = createConsumer();
for (const name of ['source', 'tests/model', 'tests/helpers', 'ava.config.js', 'tsconfig.json']) {
	cpSync(path.join(root, name), path.join(directory, name), {recursive: true});
}

symlinkSync(path.join(root, 'node_modules'), path.join(directory, 'node_modules'));
const passes = () => spawnSync(process.execPath, ['node_modules/ava/entrypoints/cli.mjs'], {cwd: directory}).status === 0;
assert.ok(passes(), 'The model test fails without any fault');

for (const [description, name, right, wrong] of faults) {
	const file = path.join(directory, 'source/bus', name);
	const source = readFileSync(file, 'utf8');
	assert.ok(source.includes(right), `The code that "${description}" changes is no longer in ${name}`);
	writeFileSync(file, source.replace(right, wrong));
	const isMissed = passes();
	writeFileSync(file, source);
	console.log(`${isMissed ? 'MISSED' : 'caught'}: ${description}`);
	process.exitCode ||= isMissed ? 1 : 0;
}

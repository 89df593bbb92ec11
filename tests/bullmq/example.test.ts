import {runExample} from '../helpers/run-example.js';
import {test} from './harness.js';

test('in the workers example, the order whose worker is killed goes on from its checkpoint', async t => {
	const output = await runExample(t, 'workers');
	const [, order] = /Killing worker A while it charges (.*)/.exec(output);
	t.regex(output, new RegExp(`${order}: reserve by A, charge by [AB], ship by B`));
	t.is(output.match(/ship by/g).length, 6);
});

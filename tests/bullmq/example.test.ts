import {runExample} from '../helpers/run-example.js';
import {test} from './harness.js';

test('in the workers example, the order whose worker is killed goes on from its checkpoint, and one that is never paid is undone', async t => {
	const output = await runExample(t, 'workers');
	const [, order] = /Killing worker A while it charges (.*)/.exec(output);
	t.regex(output, new RegExp(`${order}: reserve by A, charge by [AB], ship by B`));
	t.is(output.match(/ship by/g).length, 6);
	t.deepEqual(output.match(/^order [78]: .*/gm), [
		'order 7: paid 60',
		'order 8: reminded',
		'order 8: released its stock',
		'order 8: failed, as no payment came',
	]);
});
